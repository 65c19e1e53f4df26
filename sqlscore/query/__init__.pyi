from .lazy import (
    auc as auc,
    calibration as calibration,
    cap_curve as cap_curve,
    discrimination as discrimination,
    gains as gains,
    ks as ks,
    psi as psi,
    roc_curve as roc_curve,
    tally as tally,
    woe_table as woe_table,
)
