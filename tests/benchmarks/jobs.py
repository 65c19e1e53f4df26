"""Each job measures its contenders on one file, checks their answers, and gives its ratios."""

import numpy as np

from tests.benchmarks import contenders, data, growth, release, spark
from tests.benchmarks.measure import Contender


def _auc_peers(run, path, score):
    settings = {"score": score}
    return {
        name: run(Contender(name, prepare, repeats=repeats, settings=settings), path)
        for name, prepare, repeats in [
            ("polars-ds", contenders.polars_ds_auc, 3),
            ("rapidstats", contenders.rapidstats_auc, 3),
            ("scikit-learn", contenders.sklearn_auc, 1),
        ]
    }


def _agree(ours, peers, tolerance):
    for name, peer in peers.items():
        if not abs(ours.answer - peer.answer) <= tolerance:
            raise SystemExit(f"{name} gives {peer.answer}, but sqlscore gives {ours.answer}")


def auc(run, folder, scale):
    """AUC on 20M rows: whole-point scores stored both ways, and continuous scores."""
    path = data.loans(folder, int(20e6 * scale))
    for score, kind in [
        ("score", "integer"),
        ("double_score", "whole double"),
        ("raw_score", "continuous"),
    ]:
        run.heading(f"AUC, {kind} scores")
        floor = run(
            Contender("floor", contenders.floor, settings={"columns": [score, "bad"]}), path
        )
        ours = run(Contender("sqlscore", contenders.our_auc, True, settings={"score": score}), path)
        peers = _auc_peers(run, path, score)
        _agree(ours, peers, 1e-9)
        fastest = min(peer.seconds for peer in peers.values())
        run.ratio("fastest peer / sqlscore", fastest / ours.seconds)
        run.ratio("scikit-learn / sqlscore", peers["scikit-learn"].seconds / ours.seconds)
        run.ratio("sqlscore / floor", ours.seconds / floor.seconds)

    settings = {"score": score, "tolerance": 1e-4}
    rough = run(Contender("sqlscore, within 1e-4", contenders.our_auc, True, 5, settings), path)
    _agree(rough, peers, 1e-4)
    run.ratio("fastest peer / sqlscore within 1e-4", fastest / rough.seconds)
    whole = run(_ours("separation", "separation", score=score, higher="bad"), path)
    _agree(whole, peers, 1e-9)
    run.ratio("separation / exact AUC", whole.seconds / ours.seconds)


def _ours(title, name, repeats=5, **settings):
    return Contender(title, contenders.our_call, True, repeats, {"name": name, **settings})


def months(run, folder, scale):
    """The summary of whole-point scores, by 24 months and ungrouped."""
    run.heading("discrimination, whole-point scores")
    path = data.loans(folder, int(20e6 * scale))
    plain = run(_ours("ungrouped", "discrimination", score="score"), path)
    grouped = run(_ours("by 24 months", "discrimination", score="score", by="issue_month"), path)
    run.ratio("by month / ungrouped", grouped.seconds / plain.seconds)


def large(run, folder, scale):
    """20M and 200M rows, with DuckDB limited to 2 GB."""
    targets = {"ref_score": 680, "target_odds": 20, "target_pdo": 40}
    calls = {
        "separation, whole points": {"name": "separation", "score": "score"},
        "separation, continuous": {"name": "separation", "score": "raw_score"},
        "pdo": {"name": "pdo", "score": "score", **targets},
    }
    for title, settings in calls.items():
        run.heading(f"{title}, in 2 GB")
        small, big = (
            run(
                _ours(f"{n}M rows", repeats=k, memory_limit="2GB", **settings),
                data.loans(folder, int(n * 1e6 * scale)),
            )
            for n, k in ((20, 3), (200, 1 if "continuous" in title else 3))
        )
        run.ratio("200M / 20M", big.seconds / small.seconds)


def _bins(run, path, methods):
    run(Contender("floor", contenders.floor, repeats=3, settings={"columns": ["COLUMNS(*)"]}), path)
    ours = {
        method: run(
            Contender(f"sqlscore, {method}", contenders.our_bins, True, 3, {"method": method}), path
        )
        for method in methods
    }
    peer = run(Contender("optbinning", contenders.optbinning_bins, repeats=1), path)
    run.ratio("our total IV / optbinning's", ours["optimal"].answer / peer.answer)
    if ours["optimal"].answer < 0.97 * peer.answer:
        raise SystemExit("Our bins are much worse than optbinning's")
    for method, found in ours.items():
        run.ratio(f"optbinning / sqlscore, {method}", peer.seconds / found.seconds)


def bins(run, folder, scale):
    """2M rows by 20 features, half of them continuous; and a tenth of the rows, for memory."""
    run.heading("fit_bins, 2M x 20")
    _bins(run, data.features(folder, int(2e6 * scale), 20), ["optimal", "quantile"])
    tenth = Contender("sqlscore, 200,000 rows", contenders.our_bins, True, 3, {"method": "optimal"})
    run(tenth, data.features(folder, int(2e5 * scale), 20))


def develop(run, folder, scale):
    """From 2M rows by 20 features to a tested card."""
    run.heading("develop, 2M x 20")
    path = data.features(folder, int(2e6 * scale), 20)
    ours = run(Contender("sqlscore", contenders.our_development, True, 3), path)
    peer = run(Contender("optbinning", contenders.optbinning_development, repeats=1), path)
    np.testing.assert_allclose(ours.answer, peer.answer, atol=0.01)
    run.ratio("optbinning / sqlscore", peer.seconds / ours.seconds)


def wide_bins(run, folder, scale):
    """100,000 rows by 500 features."""
    run.heading("fit_bins, 100,000 x 500")
    _bins(run, data.features(folder, int(1e5 * scale), 500), ["optimal"])


def logit(run, folder, scale):
    """Eight continuous features, at 2M and 20M rows."""
    for rows, repeats in ((2e6, 3), (20e6, 1)):
        run.heading(f"logit, {rows / 1e6:.0f}M x 8")
        path = data.regressors(folder, int(rows * scale), 8)
        run(
            Contender("floor", contenders.floor, repeats=3, settings={"columns": ["COLUMNS(*)"]}),
            path,
        )
        ours = run(Contender("sqlscore", contenders.our_logit, True, 3), path)
        peer = run(Contender("statsmodels", contenders.statsmodels_logit, repeats=repeats), path)
        np.testing.assert_allclose(ours.answer, peer.answer, rtol=1e-6)
        run.ratio("statsmodels / sqlscore", peer.seconds / ours.seconds)
        run.ratio("statsmodels / sqlscore, peak memory", peer.peak_mb / ours.peak_mb)


def formulas(run, folder, scale):
    """The logit and the two-part model on 2M x 8: built in, and written as formulas."""
    path = data.losses(folder, int(2e6 * scale))
    for name in contenders.FORMULAS:
        run.heading(f"{name}, 2M x 8")
        built_in, written = (
            run(
                Contender(title, contenders.our_model, True, 5, {"name": name, "as_formula": own}),
                path,
            )
            for title, own in (("built in", False), ("formula", True))
        )
        np.testing.assert_allclose(written.answer, built_in.answer, rtol=1e-6)
        run.ratio("formula / built in", written.seconds / built_in.seconds)


JOBS = {
    "monthly": release.monthly,
    "develop": develop,
    "auc": auc,
    "bins": bins,
    "wide-bins": wide_bins,
    "logit": logit,
    "formulas": formulas,
    "months": months,
    "large": large,
    "no-slower": release.no_slower,
    "mllib": spark.mllib,
    "growth": growth.growth,
}
