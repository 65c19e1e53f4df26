"""Bad input gets an error that names the cause."""

from functools import partial

import pandas as pd
import pytest
from ibis import _

import sqlscore as ss

LOANS = pd.DataFrame(
    {
        "score": [600, 620, 640, 660],
        "bad": [1, 0, 1, 0],
        "three": [0, 1, 2, 2],
        "zero": 0,
        "w": [1, 1, -3, 1],
        "grade": list("ABCC"),
        "status": ["Paid", "Paid", "Paid", "Charged Off"],
        "blank": pd.array([None] * 4, dtype="Int64"),
    }
)
ARGS = {"score": "score", "target": "bad"}
SCALE = {"ref_score": 600, "target_odds": 10, "target_pdo": 20}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"score": "scroe"}, "no score column 'scroe'. Did you mean 'score'"),
        ({"score": _.nothing}, "expression does not fit"),
        ({"score": 5}, "column name or an Ibis expression"),
        ({"score": "blank"}, "4 have a missing score or target"),
        ({"target": "zero"}, "'zero' has only one class.*all goods"),
        ({"target": "three"}, r"0/1 or boolean, but also holds 2 \(2 rows\)"),
        (
            {"target": "status"},
            r"'Paid' \(3 rows\) and 'Charged Off' \(1 row\).*event='Charged Off'",
        ),
        ({"target": "status", "event": "Late"}, "one class.*event is 'Late'"),
        ({"event": "Late"}, "int64 column 'bad' cannot hold"),
        ({"weight": "w"}, r"'w' must not be negative.*-3 \(1 row\)"),
        ({"weight": "grade"}, "must be numeric"),
        ({"score": "grade"}, "is text.*order="),
        ({"score": "grade", "order": ["A", "B"]}, r"does not list: 'C' \(2 rows\)"),
        ({"score": "grade", "order": ["A", "A"]}, "twice"),
        ({"higher": "up"}, "higher must be 'auto', 'good' or 'bad'"),
        ({"by": "grade"}, "use ss.discrimination"),
    ],
)
def test_each_kind_of_bad_input(change, message):
    with pytest.raises(ss.InputError, match=message):
        ss.auc(LOANS, **ARGS | change)


@pytest.mark.parametrize("name", ["gini", "ks", "discrimination", "gains", "cap_curve", "pdo"])
def test_every_call_checks_its_rows(name):
    call, args = getattr(ss, name), ARGS | (SCALE if name == "pdo" else {})
    with pytest.raises(ss.InputError, match="table is empty"):
        call(LOANS.head(0), **args)
    with pytest.raises(ss.InputError, match="0/1 or boolean"):
        call(LOANS, **args | {"target": "three"})


def test_every_plan_checks_its_rows(plan):
    for call in (ss.auc, ss.ks, ss.discrimination):
        with pytest.raises(ss.InputError, match="one class"):
            call(LOANS, score="score", target="zero")
        with pytest.raises(ss.InputError, match="0/1 or boolean"):
            call(LOANS, score="score", target="three")


def test_every_engine_checks_its_rows(db):
    t = db.table(LOANS[["score", "bad", "three"]])
    with pytest.raises(ss.InputError, match="table is empty"):
        ss.discrimination(t.filter(t.score < 0), **ARGS)
    with pytest.raises(ss.InputError, match=r"also holds 2 \(2 rows\)"):
        ss.auc(t, score="score", target="three")


def test_the_lazy_twin_counts_what_it_cannot_refuse():
    lazy = ss.query.discrimination(LOANS, score="score", target="three", weight="w").execute()
    assert lazy[["n", "n_invalid"]].iloc[0].tolist() == [2, 2]


def test_sas_drops_other_targets():
    found = ss.discrimination(LOANS, score="score", target="three", compat="sas")
    assert found[["n", "n_dropped"]].iloc[0].tolist() == [2, 2]


def test_several_events_and_loose_names():
    assert ss.auc(LOANS, score=" SCORE", target="Three", event=[1, 2], higher="bad") == 1


@pytest.mark.parametrize(
    "call", [partial(ss.auc, score="x"), partial(ss.logit, features="x"), ss.fit_bins]
)
def test_weights_too_small_to_multiply_are_refused(call):
    rows = pd.DataFrame({"x": [1, 1, 1, 2, 2, 2], "bad": [0, 0, 1, 0, 1, 1], "w": 1e-200})
    with pytest.raises(ss.InputError, match="Weight 'w' adds up to 6e-200"):
        call(rows, target="bad", weight="w")
