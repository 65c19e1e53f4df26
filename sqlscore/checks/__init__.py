"""What the public calls share: checked input, its totals, and the guard on a changing table."""
