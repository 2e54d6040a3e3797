"""The problems, one folder each. `registry` lists them."""
