"""The model and the metaheuristic of Wang, Liang, Yuan, Zhang and Liao (2019)."""
