"""Automatic tuning of a method's parameters, on Optuna."""
