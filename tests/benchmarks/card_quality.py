"""The held-out AUC of `develop` beside optbinning's and scorecardpy's cards, on real data.

Run: python -m tests.benchmarks.card_quality FOLDER [DATA_SET...]
Beside the `bench` extra, it needs: pip install scorecardpy "pandas<2.3" "setuptools<81"
"""

import io
import sys
import warnings
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold

import sqlscore as ss
from tests.benchmarks.contenders import optbinning_card


def data_sets(folder):
    """Each as its name, its rows with a 0/1 column `bad`, and its special codes."""

    def read(file, target, event=1, without=()):
        rows = pd.read_csv(folder / file, low_memory=False, na_values="Missing")
        return rows.drop(columns=[target, *without]).assign(bad=(rows[target] == event) * 1)

    yield "germancredit", read("germancredit.csv", "creditability", "bad"), None
    yield "hmeq", read("hmeq.csv", "BAD"), None
    yield "heloc", read("heloc_dataset_v1.csv", "RiskPerformance", "Bad"), [-7, -8, -9]
    holders = read("credit_count.txt", "DEFAULT").query("CARDHLDR == 1")
    yield "credit_count", holders[[*holders.columns[1:10], "bad"]], None
    yield (
        "UCI_Credit_Card",
        read("UCI_Credit_Card.csv", "default_payment_next_month", 1, ["ID"]),
        None,
    )
    unused = ["id", "issue_d", "grade.1"]
    yield "lendingclub_2018", read("lendingclub_2018.csv", "loan_status", 1, unused), None


# Each returns the test rows' risks, and its coefficients with the sign that is right as positive.


def sqlscore(train, test, special):
    card = ss.develop(train, target="bad", test=0, special=special).card
    return -card.transform(test).score.to_pyarrow().to_numpy(), card.summary["coefficient"]


def optbinning(train, test, special):
    card = optbinning_card(train, "bad", special)
    test = test.astype(dict.fromkeys(test.select_dtypes(exclude="number"), object))
    return -card.score(test), -card.estimator_.coef_[0]


def scorecardpy(train, test, special):
    import scorecardpy as sc

    with redirect_stdout(io.StringIO()):
        bins = sc.woebin(train, "bad", special_values=special, check_cate_num=False, no_cores=1)
        known, new = (sc.woebin_ply(x, bins, no_cores=1).filter(like="_woe") for x in (train, test))
    fit = LogisticRegression(max_iter=1000).fit(known.fillna(0), train["bad"])
    return fit.decision_function(new[known.columns].fillna(0)), fit.coef_[0]


def main(folder, *names):
    warnings.simplefilter("ignore")
    ss.options.progress, found = False, []
    for name, rows, special in data_sets(Path(folder)):
        if names and name not in names:
            continue
        folds = list(StratifiedKFold(5, shuffle=True, random_state=0).split(rows, rows["bad"]))
        for contender in (sqlscore, optbinning, scorecardpy):
            each = []
            for places in folds:
                train, test = (rows.iloc[part].reset_index(drop=True) for part in places)
                risks, slopes = contender(train, test, special)
                each.append((roc_auc_score(test["bad"], risks), len(slopes), (slopes < 0).sum()))
            auc, kept, wrong = np.mean(each, axis=0)
            found.append((contender.__name__, auc))
            figures = f"AUC {auc:.4f}, {kept:4.1f} features, {wrong:.1f} wrong signs"
            print(f"{name:<18}{contender.__name__:<13}{figures}", flush=True)
    print(pd.DataFrame(found, columns=["contender", "mean AUC"]).groupby("contender").mean())


if __name__ == "__main__":
    main(*sys.argv[1:])
