"""The work that is timed. Each function imports its library and returns the work to run."""


def floor(path, columns):
    import duckdb

    con = duckdb.connect()
    con.execute("SET enable_progress_bar = false")
    sums = ", ".join(f"sum({name})" for name in columns)
    return lambda: con.execute(f"SELECT {sums} FROM read_parquet('{path}')").fetchall() and None


def our_auc(path, score, **more):
    from sqlscore import auc

    return lambda: auc(path, score=score, target="bad", higher="bad", **more)


def our_call(path, name, memory_limit=None, **arguments):
    """Another validation call. Its answer is its first AUC, PDO or z."""
    import sqlscore as ss

    call, ss.options.memory_limit = getattr(ss, name), memory_limit

    def work():
        found = call(path, target="bad", **arguments)
        return getattr(found, "summary", found).filter(["auc", "pdo", "z"]).iloc[0, 0]

    return work


def our_refusal(path):
    import sqlscore as ss

    call = ss.discrimination

    def work():
        try:
            call(path, score="raw_score", target="bad", by="id")
        except ss.LimitError:
            return
        raise SystemExit("by= on an id was not refused")

    return work


def save_card(path, features, bins, card):
    import sqlscore as ss

    def work():
        ss.fit_bins(path, target="bad", features=features).save(bins)
        ss.fit_scorecard(path, ss.load(bins), target="bad").save(card)

    return work


def our_card(path, bins):
    import sqlscore as ss

    fit, bins, ss.options.progress = ss.fit_scorecard, ss.load(bins), False
    return lambda: fit(path, bins, target="bad").summary[["coefficient", "std_error"]].to_numpy()


def our_report(path, card=None, score=None):
    import statsmodels.api  # noqa: F401

    import sqlscore as ss

    report, given = ss.report, {"card": card and ss.load(card), "score": score}
    later = ["jeffreys_p", "development_psi", "has_outcomes"]  # than the first release

    def work():
        table = report(path, target="bad", by="month", **given).table
        return table.drop(columns=["month", *later], errors="ignore").to_numpy(float)

    return work


def polars_ds_auc(path, score):
    import polars as pl
    import polars_ds

    return lambda: (
        pl.scan_parquet(path).select(polars_ds.query_roc_auc("bad", score)).collect().item()
    )


def rapidstats_auc(path, score, weight=None):
    import polars as pl
    from rapidstats.metrics import roc_auc

    names = ["bad", score, *([weight] if weight else [])]
    return lambda: roc_auc(*pl.read_parquet(path, columns=names).select(names).get_columns())


def sklearn_auc(path, score):
    import pandas as pd
    from sklearn.metrics import roc_auc_score

    def work():
        frame = pd.read_parquet(path, columns=["bad", score])
        return roc_auc_score(frame["bad"], frame[score])

    return work


def our_bins(path, method):
    import sqlscore as ss

    fit_bins, ss.options.progress = ss.fit_bins, False
    return lambda: fit_bins(path, target="bad", method=method).summary["iv"].sum()


def optbinning_process(frame, target):
    """Under our default constraints."""
    from optbinning import BinningProcess

    names = [name for name in frame if name != target]
    monotone = {name: {"monotonic_trend": "auto_asc_desc"} for name in names}
    process = BinningProcess(names, max_n_bins=20, min_bin_size=0.05, binning_fit_params=monotone)
    return process.fit(frame[names], frame[target])


def optbinning_bins(path):
    import optbinning  # noqa: F401
    import pandas as pd

    return lambda: optbinning_process(pd.read_parquet(path), "bad").summary()["iv"].sum()


def our_development(path):
    import sqlscore as ss

    develop, ss.options.progress = ss.develop, False
    return lambda: develop(path, target="bad").summary["auc"].iloc[-1]


def optbinning_card(frame, target, special=None):
    """Its defaults, with missing and special values at their own WoE."""
    from optbinning import BinningProcess, Scorecard
    from sklearn.linear_model import LogisticRegression

    rows = frame.drop(columns=target)
    rows = rows.astype(dict.fromkeys(rows.select_dtypes(exclude="number"), object))
    process = BinningProcess(list(rows), special_codes=special)
    scale = {"pdo": 20, "odds": 50, "scorecard_points": 600}
    card = Scorecard(process, LogisticRegression(max_iter=1000), "pdo_odds", scale)
    return card.fit(rows, frame[target], metric_missing="empirical", metric_special="empirical")


def optbinning_development(path):
    """Fit on 70% of the rows and test on the rest, as ours does."""
    import optbinning  # noqa: F401
    import pandas as pd
    from sklearn.metrics import roc_auc_score
    from sklearn.model_selection import train_test_split

    def work():
        train, test = train_test_split(pd.read_parquet(path), test_size=0.3, random_state=0)
        return roc_auc_score(test["bad"], -optbinning_card(train, "bad").score(test))

    return work


def our_logit(path):
    import sqlscore as ss

    logit, ss.options.progress = ss.logit, False
    features = [f"x{j}" for j in range(8)]
    return lambda: (
        logit(path, target="bad", features=features).table[["estimate", "std_error"]].T.values
    )


FORMULAS = {
    "logit": "bad * LN(LOGISTIC(eta)) + (1 - bad) * LN(1 - LOGISTIC(eta))",
    "two_part": """CASE WHEN y = 0 THEN LN(1 - LOGISTIC(occurrence))
        ELSE LN(LOGISTIC(occurrence) * NORMAL_PDF((y - LOGISTIC(amount)) / sigma) / sigma) END""",
}


def our_model(path, name, as_formula):
    import sqlscore as ss

    ss.options.progress, features = False, [f"x{j}" for j in range(8)]
    fit, given = (
        getattr(ss, name),
        {"target": "bad" if name == "logit" else "y", "features": features},
    )
    if as_formula:
        names = ["eta"] if name == "logit" else ["occurrence", "amount"]
        fit, given = (
            ss.fit_likelihood,
            {"loglik": FORMULAS[name], "predictors": dict.fromkeys(names, features)},
        )
        given |= {"parameters": {"sigma": 1}} if name == "two_part" else {}
    return lambda: fit(path, **given).table[["estimate", "std_error"]].T.values


def statsmodels_logit(path):
    import pandas as pd
    import statsmodels.api as sm

    def work():
        frame = pd.read_parquet(path)
        fit = sm.Logit(frame.pop("bad"), sm.add_constant(frame)).fit(disp=0)
        return [fit.params.to_numpy(), fit.bse.to_numpy()]

    return work
