"""Studies in notebooks, their tables, and the report."""
