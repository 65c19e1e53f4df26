"""Designs, links and likelihoods; the sums that fit them, and their predictions."""
