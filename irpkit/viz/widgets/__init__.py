"""The explorer and its panels."""
