"""Our rebuild of the tabu search, the bound and the model of Li, Chen, Sivakumar and Wu (2014)."""
