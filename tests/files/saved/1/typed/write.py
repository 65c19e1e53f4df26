"""How release 0.1.0 wrote this folder, from synthetic loans. Never run it on a later version.

<name>.json is a saved result. <name>.expected.json has its frames as the release loaded them, and
what the release added to the first rows of loans.parquet.
"""

import json
import math
import random
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import sqlscore as ss

HERE = Path(__file__).parent
SCORED_ROWS = 60


def synthetic_loans(count=600):
    draw, rows = random.Random(7).random, []
    # Each value with what it adds to the log odds.
    values = {
        "ratio": {0.1: -1, 0.3: -0.5, 0.7: 0, 0.9: 0.8, -9.9: 1, None: 0.3},
        "age": {21: 1, 30: 0.5, 45: 0, 60: -0.8, -1: 0.6, -2: -0.6, None: 0.2},
        "rate": {Decimal("3.10"): -0.8, Decimal("4.35"): 0, Decimal("7.70"): 0.8, None: 0.3},
        "insured": {True: -0.6, False: 0.5, None: 0},
        "job": {"Mgr": -0.8, "Office": -0.4, "Sales": 0.4, "Self": 0.9, "XX": 0, None: 0.2},
        "home": {"OWN ": -1.5, "OWN": -0.7, "own": 0, "": 0.8, "RENT": 1.6, None: 0.3},
    }
    for i in range(count):
        row = {name: list(own)[int(len(own) * draw())] for name, own in values.items()}
        risk = sum(values[name][value] for name, value in row.items()) - 1
        row["bad"] = int(draw() < 1 / (1 + math.exp(-risk)))
        row["bureau"] = round(600 - 25 * risk + 30 * draw())
        rows.append({"id": i, **row, "region": "NS"[i % 2]})
    types = {"id": pa.int32(), "ratio": pa.float32(), "age": pa.int32()}
    types |= {"rate": pa.decimal128(5, 2), "insured": pa.bool_()}
    return pa.table({n: pa.array([row[n] for row in rows], types.get(n)) for n in rows[0]})


def fits(t):
    def card(features, whole_points=False, **how):
        bins = ss.fit_bins(t, target="bad", features=features, **how)
        return ss.fit_scorecard(t, bins, target="bad", whole_points=whole_points)

    special = {"ratio": [-9.9], "age": [-1, -2], "job": ["XX"]}
    scale = {"ref_score": 600, "target_odds": 2, "target_pdo": 20}
    return {
        "card_types": card(["ratio", "age", "rate", "insured", "job"], special=special),
        "card_cuts": card(["job", "age"], cuts={"job": [["Mgr", "Office"], "Self"], "age": [30]}),
        "card_spellings": card(["home"]),
        "card_whole_points": card(["rate", "job"], whole_points=True),
        "logit": ss.logit(t, target="bad", features=["rate", "insured", "job"]),
        "pdo_grouped": ss.pdo(t, score="bureau", target="bad", by="region", **scale),
        "bins_sas": ss.fit_bins(t, target="bad", features=["bureau_gaps"], compat="sas"),
    }


def frames(fitted):
    """A result's frames by name, with those of the results inside a card."""
    found = {"summary": fitted.summary, "table": fitted.table}
    if isinstance(fitted, ss.Pdo):
        found["observed"] = fitted.observed
    if isinstance(fitted, ss.Scorecard):
        for part in ("bins", "model"):
            found |= {f"{part}.{k}": frame for k, frame in frames(getattr(fitted, part)).items()}
    return found


def applied(fitted, t):
    """The columns that each form of `transform` adds to the first rows."""
    forms = {
        ss.Scorecard: [{"reasons": 2}],
        ss.Bins: [{"output": output} for output in ("woe", "label", "bin")],
        ss.Model: [{"output": output} for output in ("prediction", "loglik", "linear")],
        ss.Pdo: [{}],
    }
    found = {}
    for form in forms[type(fitted)]:
        rows = fitted.transform(t, **form).to_pandas().sort_values("id").head(SCORED_ROWS)
        found |= as_lists(rows.drop(columns=list(t.columns)))
    return found


def as_lists(frame):
    """Columns as JSON holds them, with None for every kind of missing value."""
    cells = frame.astype(object).where(frame.notna(), None)
    return json.loads(json.dumps(cells.to_dict("list"), default=str))


def write():
    assert ss.__version__ == "0.1.0"
    loans = synthetic_loans()
    # Only goods are missing, so that compat="sas" imputes the median.
    rows = loans.to_pylist()
    gaps = [None if row["id"] % 10 == 0 and not row["bad"] else row["bureau"] for row in rows]
    pq.write_table(loans.append_column("bureau_gaps", pa.array(gaps)), HERE / "loans.parquet")
    t = ss.table("loans.parquet")  # run in this folder: a saved file names its source
    for name, fitted in fits(t).items():
        fitted.save(HERE / f"{name}.json")
        loaded = ss.load(HERE / f"{name}.json")
        expected = {key: as_lists(frame) for key, frame in frames(loaded).items()}
        expected["applied"] = applied(loaded, t)
        assert expected["applied"] == applied(fitted, t)
        if isinstance(fitted, ss.Scorecard):
            expected["effects"] = as_lists(fitted.model.marginal_effects(t))
        lines = [f" {json.dumps(key)}: {json.dumps(part)}" for key, part in expected.items()]
        (HERE / f"{name}.expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write()
