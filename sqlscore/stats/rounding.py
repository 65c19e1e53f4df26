"""The roundest number between two values."""

from __future__ import annotations

from decimal import ROUND_CEILING, Context, Decimal
from typing import Any

import numpy as np

_WIDE = Context(prec=800, rounding=ROUND_CEILING)


def roundest(last: Any, following: Any, single: bool = False) -> Any:
    """An edge that keeps ``last`` in its bin and ``following`` out, in the type of ``last``."""
    held = np.float32 if single else type(last)
    low, high = (Decimal(str(held(x))) for x in (last, following))
    if not (low.is_finite() and high.is_finite()):
        return last
    if low <= 0 < high:
        return type(last)(0)
    for power in range(
        max(low.adjusted(), high.adjusted()) + 1, int(low.as_tuple().exponent) - 1, -1
    ):
        for size in (Decimal(5).scaleb(power), Decimal(1).scaleb(power)):
            edge = _WIDE.multiply(_WIDE.to_integral_value(_WIDE.divide(low, size)), size)
            found = type(last)(format(edge, "f") if power < 0 else int(edge))
            if edge < high and held(last) <= held(found) < held(following):
                return found
    return last
