"""Statistics over runs, figures from the literature, and verdicts on claims."""
