"""Whole jobs and single calls beside the first release, which is installed from git history."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from tests.benchmarks import contenders, data
from tests.benchmarks.measure import Contender

COMMIT = "7285fb6"
FEATURES = [f"x{j}" for j in range(12)]


def release_python(folder):
    python = folder / "release/bin/python"
    if not python.exists():
        source = f"git+{Path(__file__).parents[2].as_uri()}@{COMMIT}"
        subprocess.run([sys.executable, "-m", "venv", folder / "release"], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", source], check=True)
    return str(python)


def beside_release(run, folder, path, title, prepare, repeats, **settings):
    """`repeats` is ours, and then the release's. The answers must agree."""
    run.heading(title)
    ours = run(Contender("sqlscore", prepare, False, repeats[0], settings), path)
    old = run(
        Contender("the release", prepare, False, repeats[1], settings, release_python(folder)), path
    )
    np.testing.assert_allclose(np.array(ours.answer, float), np.array(old.answer, float), rtol=1e-6)
    run.ratio("the release / sqlscore", old.seconds / ours.seconds)
    return ours


def monthly(run, folder, scale):
    """10M loans with 12 features, over 24 months."""
    import sqlscore as ss

    path = data.book(folder, int(10e6 * scale))
    saved = {name: str(path.with_suffix(f".{name}.json")) for name in ("bins", "card")}
    # The release writes them, since it could not read a newer format.
    setup = Contender(
        "", contenders.save_card, False, 1, {"features": FEATURES, **saved}, release_python(folder)
    )
    if not Path(saved["card"]).exists():
        run.quietly(setup, data.book(folder, int(1e6 * scale)))
    assert len(ss.load(saved["card"]).summary) == len(FEATURES)

    def job(title, prepare, repeats=(3, 1), **settings):
        return beside_release(run, folder, path, title, prepare, repeats, **settings)

    job("report(card=, by=month)", contenders.our_report, (2, 1), card=saved["card"])
    job("report(score=, by=month), whole points", contenders.our_report, (3, 3), score="score")
    job("fit_scorecard", contenders.our_card, (2, 1), bins=saved["bins"])
    weighted = {"score": "raw_score", "weight": "weight"}
    ours = job("Weighted AUC, continuous", contenders.our_auc, (3, 3), **weighted)
    peer = run(Contender("rapidstats", contenders.rapidstats_auc, False, 3, weighted), path)
    np.testing.assert_allclose(ours.answer, peer.answer, rtol=1e-9)
    run.ratio("rapidstats / sqlscore", peer.seconds / ours.seconds)
    job(
        "discrimination by month, continuous",
        contenders.our_call,
        name="discrimination",
        score="raw_score",
        by="month",
    )
    job(
        "compare_auc, two continuous scores",
        contenders.our_call,
        name="compare_auc",
        scores=["raw_score", "rival"],
    )
    run.heading("by= on an id")
    floor = run(
        Contender("a scan", contenders.floor, settings={"columns": ["id", "raw_score", "bad"]}),
        path,
    )
    refusal = run(Contender("the refusal", contenders.our_refusal), path)
    run.ratio("the refusal / a scan", refusal.seconds / floor.seconds)


def no_slower(run, folder, scale):
    """The calls of the other jobs, each beside the release alone."""
    loans = data.loans(folder, int(20e6 * scale))
    targets = {"ref_score": 680, "target_odds": 20, "target_pdo": 40}
    calls = [
        ("AUC, whole points", loans, contenders.our_auc, 9, {"score": "score"}),
        ("AUC, whole doubles", loans, contenders.our_auc, 9, {"score": "double_score"}),
        ("AUC, continuous", loans, contenders.our_auc, 3, {"score": "raw_score"}),
        (
            "AUC within 1e-4",
            loans,
            contenders.our_auc,
            3,
            {"score": "raw_score", "tolerance": 1e-4},
        ),
    ]
    for title, repeats, settings in [
        ("separation, whole points", 7, {"name": "separation", "score": "score"}),
        ("separation, continuous", 3, {"name": "separation", "score": "raw_score"}),
        (
            "discrimination by month",
            7,
            {"name": "discrimination", "score": "score", "by": "issue_month"},
        ),
        ("pdo", 7, {"name": "pdo", "score": "score", **targets}),
    ]:
        calls.append((title, loans, contenders.our_call, repeats, settings))
    for title, path, method in [
        ("fit_bins, 2M x 20", data.features(folder, int(2e6 * scale), 20), "optimal"),
        ("fit_bins, quantile", data.features(folder, int(2e6 * scale), 20), "quantile"),
        ("fit_bins, 100,000 x 500", data.features(folder, int(1e5 * scale), 500), "optimal"),
    ]:
        calls.append((title, path, contenders.our_bins, 3, {"method": method}))
    calls.append(
        ("logit, 2M x 8", data.regressors(folder, int(2e6 * scale), 8), contenders.our_logit, 3, {})
    )
    for title, path, prepare, repeats, settings in calls:
        beside_release(run, folder, path, title, prepare, (repeats, repeats), **settings)
