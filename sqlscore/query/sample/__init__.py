"""The columns, target, weight and groups of a call, and the rows that they select."""
