"""The framing-link tabu search of Zhang, Zhong, Liu and Wang (2014)."""
