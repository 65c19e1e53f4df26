"""The logarithm of the gamma function and two derivatives, which no engine has all of.

Γ(x) = Γ(x + 8) / (x (x + 1) … (x + 7)), and from 8 on Stirling's series is good to 1e-15.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from sqlscore.query.models.formulas.algebra import ONE, Node, add, case, compare, constant, node
from sqlscore.query.models.links import LN_ROOT_2PI

_SHIFT = 8
# The Bernoulli numbers B₂, B₄ and on.
_BERNOULLI = {2: 1 / 6, 4: -1 / 30, 6: 1 / 42, 8: -1 / 30, 10: 5 / 66, 12: -691 / 2730, 14: 7 / 6}
_BERNOULLI[16] = -3617 / 510
# Past this the product of eight factors could overflow, so it is taken as a power.
_HUGE = 1e30


def log_gamma(x: Node) -> tuple[Node, Node, Node]:
    """ln Γ, digamma and trigamma, of a value that is above 0 or NULL."""
    z = x + _SHIFT
    ln_z, w = node("plain_ln", z), ONE / z
    is_huge = compare("gt", x, _HUGE)
    small = case(is_huge, ONE, x)
    # The factors are paired from both ends: (x + k)(x + 7 − k) = x (x + 7) + k (7 − k).
    pair = small * (small + 7)
    product = pair * (pair + 6) * ((pair + 10) * (pair + 12))
    ln_product = case(is_huge, ln_z * _SHIFT, node("plain_ln", product))
    inverses = [ONE / (x + k) for k in range(_SHIFT)]
    square = w * w
    value = (z - 0.5) * ln_z - z + LN_ROOT_2PI - ln_product
    value += w * _series(square, [b / (k * (k - 1)) for k, b in _BERNOULLI.items()])
    first = ln_z - w * 0.5 - square * _series(square, [b / k for k, b in _BERNOULLI.items()])
    second = w + square * 0.5 + square * w * _series(square, list(_BERNOULLI.values()))
    return value, first - reduce(add, inverses), second + reduce(add, (r * r for r in inverses))


def _series(x: Node, coefficients: Sequence[float]) -> Node:
    return reduce(lambda total, c: total * x + c, coefficients[-2::-1], constant(coefficients[-1]))
