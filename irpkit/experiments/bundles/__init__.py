"""A folder from which a referee can check and repeat a sweep."""
