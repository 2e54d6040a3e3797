"""Sweeps: their runs, the workers that do them and the store that keeps them."""
