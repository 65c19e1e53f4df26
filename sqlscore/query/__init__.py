"""Ibis table in, lazy Ibis table out. Nothing here runs a query."""

from sqlscore.query.lazy import cap_curve, discrimination, gains, psi, roc_curve, woe_table

__all__ = ["cap_curve", "discrimination", "gains", "psi", "roc_curve", "woe_table"]
