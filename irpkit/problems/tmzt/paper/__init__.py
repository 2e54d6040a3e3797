"""The tabu search of Nguyen, Crainic and Toulouse (2013)."""
