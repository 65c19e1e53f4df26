"""The known answers of ``sqlscore check``. Each is worked by hand or published."""

from __future__ import annotations

import math
import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module, metadata
from typing import Any

import ibis.expr.types as ir

import sqlscore as ss
from sqlscore.engine.dialects import of_backend
from sqlscore.engine.run import fetch, inline_table

_RISK: dict[str, Any] = {"score": "score", "target": "bad", "higher": "bad"}


@dataclass(frozen=True)
class Case:
    """Rows by column, what to compute from them, and the answer."""

    name: str
    columns: Mapping[str, Sequence[Any]]
    compute: Callable[[ir.Table], Sequence[Any]]
    expected: Sequence[Any]


def problem_with(case: Case, backend: Any) -> str | None:
    """Run a case, and say how its answer is wrong, if it is."""
    found = list(case.compute(inline_table(backend, case.columns)))
    if len(found) == len(case.expected) and all(map(_same, found, case.expected)):
        return None
    return f"expected {list(case.expected)}, found {', '.join(map(str, found))}"


def problem_with_types(backend: Any) -> str | None:
    """Read the schema of a SELECT through the driver."""
    query = inline_table(backend, {"n": [1], "x": [0.5], "word": ["a"], "flag": [True]}).op().query
    n, x, word, flag = types = ss.table(backend, sql=query).schema().types
    is_right = (
        n.is_integer()
        and x.is_floating()
        and word.is_string()
        and (flag.is_boolean() or flag.is_integer())
    )
    return (
        None if is_right else f"expected a whole number, a double, text and a flag, found {types}"
    )


def problem_with_table(backend: Any, name: str) -> str | None:
    """Read the schema of one of the user's tables."""
    types = ss.table(backend, name).schema().types
    return (
        None
        if any(kind.is_numeric() for kind in types)
        else f"no numbers among {sorted({*map(str, types)})}"
    )


def versions(backend: Any) -> str:
    """What a bug report needs to know of this installation."""
    dialect = of_backend(backend)
    driver = getattr(import_module(dialect.driver), "__version__", "")
    found = [f"{name} {metadata.version(name)}" for name in ("ibis-framework", "sqlglot", "pandas")]
    found.append(f"{dialect.driver} {driver if isinstance(driver, str) else driver.version}")
    system = f"Python {platform.python_version()} on {platform.system()}"
    return f"sqlscore {ss.__version__} on {dialect.name}; {system}\n{', '.join(found)}"


def _card(t: ir.Table) -> Sequence[Any]:
    card = ss.fit_scorecard(
        t, ss.fit_bins(t, target="bad", features="home"), target="bad", target_odds=2
    )
    return sorted({*fetch(card.transform(t))["score"].round(8)})


def _wide_bins(t: ir.Table) -> Sequence[Any]:
    features = [(t.ltv + i).name(f"ltv_{i}") for i in range(64)]
    return sorted({*ss.fit_bins(t, target="bad", features=features).summary["iv"].round(12)})


def _same(found: Any, expected: Any) -> bool:
    if isinstance(expected, float):
        return math.isclose(found, expected, rel_tol=1e-10)
    return bool(found == expected)


def _summary(*names: str, **more: Any) -> Callable[[ir.Table], Sequence[Any]]:
    return lambda t: [v for name in names for v in ss.discrimination(t, **_RISK | more)[name]]


_ZENG = {
    "score": [150, 190, 200, 250, 260, 150, 180, 200, 205, 230, 260, 280, 300],
    "bad": [1] * 5 + [0] * 8,
}
_AWKWARD = ["it's", 'a"b\\', "${x} {{y}}", "贷款"]
# Two goods to a bad in the first half, and two bads to a good in the second.
_LOANS: dict[str, Sequence[Any]] = {
    "ltv": [60.5] * 3 + [90.0] * 3,
    "home": ["OWN", "OWN ", "OWN", "RENT", "RENT", " RENT"],
    "bad": [0, 0, 1, 0, 1, 1],
}
_LN2 = math.log(2)

CASES = [
    Case(
        "published AUC with ties", _ZENG, _summary("auc", "rank_sum", higher="auto"), [0.6125, 60.5]
    ),
    Case(
        "the same from exported SQL",
        _ZENG,
        lambda t: fetch(ss.query.discrimination(t, score="score", target="bad"))["auc"].tolist(),
        [0.6125],
    ),
    Case(
        "division keeps every digit",
        {"score": [1, 1, 2, 1, 2, 2], "bad": [0, 0, 0, 1, 1, 1]},
        _summary("ks", "divergence"),
        [1 / 3, 1 / 3],
    ),
    Case(
        "NaN and NULL are left out",
        {"score": [0.9, 0.4, math.nan, 0.2, 0.6, 0.5], "bad": [1, 1, 1, 0, 0, None]},
        _summary("auc", "n_dropped"),
        [0.75, 2],
    ),
    Case(
        "near ties and infinities keep their order",
        {"score": [-math.inf, 1.0, 1 + 2**-52, math.inf], "bad": [0, 1, 0, 1]},
        _summary("auc", "tied"),
        [0.75, 0],
    ),
    Case(
        "integers above 2^53 stay distinct",
        {"score": [2**62 + i for i in range(4)], "bad": [0, 1, 0, 1]},
        _summary("auc", "ks_score"),
        [0.75, 2**62],
    ),
    Case(
        "pair counts above 2^63",
        {"score": [2, 2, 1, 1], "bad": [1, 0, 1, 0], "w": [n * 10**12 for n in (45, 15, 15, 45)]},
        _summary("auc", "concordant", weight="w"),
        [0.75, 45e12**2],
    ),
    Case(
        "fractional weights, and NULL as a group",
        {
            "score": [0.1, 0.2, 0.3] * 2,
            "bad": [0, 1, 0] * 2,
            "w": [0.1, 0.5, 0.2, 0.3, 0.7, 0.1],
            "g": ["a"] * 3 + [None] * 3,
        },
        _summary("auc", weight="w", by="g"),
        [1 / 3, 3 / 4],
    ),
    Case(
        "awkward text stays text",
        {"score": _AWKWARD, "bad": [0, 1, 0, 1]},
        _summary("auc", "ks_score", order=_AWKWARD),
        [0.75, _AWKWARD[0]],
    ),
    Case(
        "a tie stays in one band",
        {"score": [600] * 12 + list(range(601, 609)), "bad": [0, 1] * 10},
        lambda t: ss.gains(t, **_RISK)["total"].tolist(),
        [2, 2, 2, 2, 12],
    ),
    Case(
        "the ROC curve starts at the origin",
        {"score": [9, 9, 9, 4, 4, 4], "bad": [1, 1, 0, 1, 0, 0]},
        lambda t: ss.roc_curve(t, **_RISK)["y"].tolist(),
        [0, 2 / 3, 1],
    ),
    Case(
        "PDO rounds halves away from zero",
        {"score": [600.5, 600.5, 650.6, 650.6], "bad": [1, 0, 1, 0], "w": [1, 10, 1, 40]},
        lambda t: ss.pdo(
            t, score="score", target="bad", weight="w", ref_score=601, target_odds=10, target_pdo=20
        ).summary.loc[0, ["pdo", "odds_at_ref"]],
        [25.0, 10.0],
    ),
    Case(
        "bins and their WoE",
        _LOANS,
        lambda t: ss.fit_bins(t, target="bad", features="ltv").table["woe"],
        [-_LN2, _LN2],
    ),
    Case("a card on padded text", _LOANS, _card, [560.0, 600.0]),
    Case(
        "PSI",
        _LOANS,
        lambda t: ss.psi(t.filter(t.bad == 1), baseline=t, columns=["ltv", "home"]).summary["psi"],
        [_LN2 / 6] * 2,
    ),
    Case(
        "a logit",
        _LOANS,
        lambda t: ss.logit(t, target="bad", features="home").table["estimate"],
        [-_LN2, 2 * _LN2],
    ),
    Case(
        "the longest kind of statement: 64 features", _LOANS, _wide_bins, [round(2 * _LN2 / 3, 12)]
    ),
]
