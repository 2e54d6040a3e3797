"""The Lagrangian method and bound of Yu, Chen and Chu (2008)."""
