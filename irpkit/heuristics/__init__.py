"""The parts that our searches share: linked routes, ruin and recreate, annealing and local search."""
