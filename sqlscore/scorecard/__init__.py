"""Scorecards: a logit on binned features, scaled to points."""
