"""How often the report's verdict is raised: on a sound card, and on one with a planted fault.

python -m tests.benchmarks.alerts [REPORTS]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import special

import sqlscore as ss

SLOPES = {"a": 0.9, "b": 0.6, "c": 0.4, "d": 0.3}
WATCHED = "PDO|Calibration|[Ss]tability"
# Each fault, and the check that must notice it.
FAULTS = {"auc": "AUC since development", "shift": "Stability", "rate": "Calibration"}


def loans(seed, n, fault=None):
    """Synthetic loans in four quarters, with about 10% bads and an AUC of 0.78."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({name: rng.normal(size=n) for name in SLOPES})
    frame["b"] += fault == "shift"
    risk = frame @ pd.Series(SLOPES)
    chance = special.expit(-2.2 + 0.25 * risk if fault == "auc" else -2.7 + risk)
    chance = np.minimum(2 * chance, 1) if fault == "rate" else chance
    return frame.assign(bad=(rng.random(n) < chance).astype(int), quarter=np.arange(n) % 4)


def sound_card():
    rows = loans(0, 30_000)
    return ss.fit_scorecard(rows, ss.fit_bins(rows, target="bad", features=[*SLOPES]), target="bad")


def statuses(card, seed, n, fault=None, by=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SqlscoreWarning)
        found = ss.report(loans(seed, n, fault), card=card, target="bad", by=by)
    return found.summary.set_index("check")["status"]


def worst(found, checks):
    own = set(found[found.index.str.contains(checks)])
    return "alert" if "alert" in own else "watch" if "watch" in own else "ok"


def main(reports):
    card = sound_card()
    print("rows fault by reports alert watch")
    for n, count in ((300, reports), (300_000, reports // 5)):
        cases = [(None, by, count) for by in (None, "quarter")]
        for fault, by, times in [*cases, *((fault, None, count // 4) for fault in FAULTS)]:
            seeds = range(1, times + 1)
            found = [
                worst(statuses(card, i, n, fault, by), FAULTS.get(fault, WATCHED)) for i in seeds
            ]
            print(n, fault, by, times, found.count("alert"), found.count("watch"), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
