"""The tally of a score and its plans, and the metrics that are sums over it."""
