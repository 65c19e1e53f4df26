"""A score in production: its stability, and the checks and verdict behind the report."""
