"""Weight-of-evidence bins."""
