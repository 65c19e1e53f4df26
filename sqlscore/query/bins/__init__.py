"""Pre-bins, the rules of fitted bins, and WoE and PSI over them."""
