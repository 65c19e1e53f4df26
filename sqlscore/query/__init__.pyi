from .lazy import (
    cap_curve as cap_curve,
    discrimination as discrimination,
    gains as gains,
    psi as psi,
    roc_curve as roc_curve,
    woe_table as woe_table,
)
