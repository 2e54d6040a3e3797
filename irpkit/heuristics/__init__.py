"""What our searches share: linked routes, ruin, insertion, annealing and threads."""
