"""A script written for the release still runs, and gets the same numbers.

released.json is what recording.py wrote under the release. Never record it from a checkout.
"""

import copy
import json
from pathlib import Path

import pytest

import sqlscore as ss
from tests.product.recording import REQUIRED, parameters, record

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())
# How many steps a fit takes, and how a finding is worded, are no part of the answer.
FREE = ("iterations", "finding")
# The release watched a PSI of 0.105 between two samples of 200 rows, which chance alone gives.
CORRECTED = {("report by.summary", "status"): ["ok", "ok", "not run", "ok", "not run"]}
for (result, column), values in CORRECTED.items():
    RELEASED["results"][result][column] = values


def lost_names(old, new):
    return [f"{name} is gone" for name in old if name not in new]


def changed_default(old, new):
    return [] if old == new else [f"the default was {old}, and is {new}"]


def changed_arguments(old, new):
    found = lost_names(old, new)
    for name, now in new.items():
        if name not in old:
            found += [f"{name} is new and required"] * (now["default"] == REQUIRED)
            continue
        for fact, was in old[name].items():
            if fact == "choices":
                kept = set(was) <= set(now.get(fact, was))
            else:
                kept = was in (REQUIRED, now.get(fact))
            found += [f"{name}: {fact} was {was}, and is {now.get(fact)}"] * (not kept)
        if "choices" in now and "choices" not in old[name]:
            found.append(f"{name} takes only {now['choices']}")
    return found


def moved_columns(old, new):
    kept = list(new)[: len(old)] == list(old)
    return [] if kept else [f"the columns {list(new)} do not start with {list(old)}"]


def close_to(values):
    return [pytest.approx(v, rel=1e-9, abs=1e-12) if isinstance(v, float) else v for v in values]


def changed_values(old, new):
    return [
        f"{name} was {values}, and is {new.get(name)}"
        for name, values in old.items()
        if not name.endswith(FREE) and new.get(name) != close_to(values)
    ]


PROMISES = {
    "names": ("names", lost_names),
    "error bases": ("bases", lost_names),
    "options": ("options", changed_default),
    "arguments": ("calls", changed_arguments),
    "flags": ("commands", changed_arguments),
    "columns": ("results", moved_columns),
    "same numbers": ("results", changed_values),
}


def breaches(promise, now):
    section, compare = PROMISES[promise]
    old, new = RELEASED[section], now[section]
    changes = [f"{k}: {text}" for k in old if k in new for text in compare(old[k], new[k])]
    return lost_names(old, new) + changes


@pytest.fixture(scope="module")
def today():
    return record()


@pytest.mark.parametrize("promise", PROMISES)
def test_the_release_is_kept(today, promise):
    found = breaches(promise, today)
    assert not found, "\n".join(found)


def edited(path, change):
    """The released record, with one entry changed, or taken out if `change` is None."""
    entry = now = copy.deepcopy(RELEASED)
    *parents, last = path.split("/")
    for key in parents:
        entry = entry[key]
    if change is None:
        del entry[last]
    else:
        entry[last] = change(entry[last]) if callable(change) else change
    return now


OPTIONAL = {"kind": "KEYWORD_ONLY", "default": "None"}


@pytest.mark.parametrize(
    ("promise", "path", "change"),
    [
        ("names", "names/sqlscore", lambda names: [n for n in names if n != "gini"]),
        ("names", "names/Scorecard", lambda names: [n for n in names if n != "bins"]),
        ("error bases", "bases/InputError", lambda bases: [b for b in bases if b != "ValueError"]),
        ("options", "options/threads", None),
        ("options", "options/max_rows", "10"),
        ("arguments", "calls/sqlscore.query.psi", None),
        ("arguments", "calls/sqlscore.auc/weight", None),
        ("arguments", "calls/sqlscore.auc/weight/default", REQUIRED),
        ("arguments", "calls/sqlscore.auc/extra", OPTIONAL | {"default": REQUIRED}),
        ("arguments", "calls/sqlscore.gains/bands/default", "20"),
        ("arguments", "calls/Scorecard.transform/reasons/position", 3),
        ("arguments", "calls/Scorecard.transform/reasons/kind", "KEYWORD_ONLY"),
        ("flags", "commands/sqlscore bins", None),
        ("flags", "commands/sqlscore bins/--special", None),
        ("flags", "commands/sqlscore bins/--save/default", REQUIRED),
        ("flags", "commands/sqlscore bins/--method/choices", ["optimal"]),
        ("columns", "results/gains/total", None),
        ("columns", "results/gains", lambda columns: {"extra": []} | columns),
        ("same numbers", "results/auc/value", lambda values: [values[0] * (1 + 1e-8)]),
        ("same numbers", "results/gains/total", lambda values: values[:-1]),
    ],
)
def test_a_breach_is_caught(promise, path, change):
    assert len(breaches(promise, edited(path, change))) == 1


def test_a_removal_from_a_real_signature_is_caught():
    def to_sql(expr): ...

    released = RELEASED["calls"]["sqlscore.to_sql"]
    assert changed_arguments(released, parameters(ss.to_sql)) == []
    assert changed_arguments(released, parameters(to_sql)) == ["dialect is gone"]


@pytest.mark.parametrize(
    ("path", "change"),
    [
        ("names/sqlscore", lambda names: ["extra", *names]),
        ("calls/sqlscore.auc", lambda old: {"extra": OPTIONAL} | old),
        ("calls/sqlscore.report/target/default", "None"),
        ("commands/sqlscore bins/--method/choices", lambda choices: ["extra", *choices]),
        ("results/gains/extra", [1]),
    ],
)
def test_an_addition_passes(path, change):
    now = edited(path, change)
    assert [found for promise in PROMISES for found in breaches(promise, now)] == []
