"""The tabu search and the Lagrangian bound of Li, Chen, Sivakumar and Wu (2014)."""
