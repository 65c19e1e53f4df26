"""The LGD back-tests and the migration matrix, row by row and pair by pair."""

import math
from fractions import Fraction

import numpy as np
from scipy import stats

EDGES = [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]


def segments(values):
    return np.array([sum(value >= edge for edge in EDGES) for value in values])


def t_test(predicted, realised):
    errors = [Fraction(r) - Fraction(p) for p, r in zip(predicted, realised, strict=True)]
    n, mean = len(errors), sum(errors) / len(errors)
    error = math.sqrt(sum((e - mean) ** 2 for e in errors) / (n - 1) / n) if n > 1 else math.nan
    t = float(mean) / error if error else math.nan
    means = {"n": n, "predicted": np.mean(predicted), "realised": np.mean(realised)}
    return means | {"t": t, "p_value": stats.t.sf(t, n - 1), "std_error": error}


def generalised_auc(predicted, realised):
    """From each row's two classes."""
    rows, columns = (np.sign(np.subtract.outer(x, x)) for x in (predicted, realised))
    d, others = (rows * columns).sum(axis=1), abs(rows).sum(axis=1)
    m, w = float(d.sum()), float(others.sum())
    return {
        "gauc": (m / w + 1) / 2,
        "gauc_se": math.sqrt(((w * d - m * others) ** 2).sum()) / w**2,
        "somers_d": m / abs(columns).sum(),
    }


def capture_curve(order, realised, exposure):
    """Exact shares of exposure and of loss, at each value of `order` from the highest."""
    rows = [
        (key, Fraction(e), Fraction(e) * Fraction(r))
        for key, r, e in zip(order, realised, exposure, strict=True)
    ]
    points = [
        [sum(row[i] for row in rows if row[0] >= edge) for i in (1, 2)]
        for edge in [math.inf, *sorted(set(order), reverse=True)]
    ]
    return np.array([[x / points[-1][0], y / points[-1][1]] for x, y in points])


def loss_capture(predicted, realised, exposure):
    def area(order):
        x, y = capture_curve(order, realised, exposure).T
        return sum(np.diff(x) * (y[1:] + y[:-1])) / 2 - Fraction(1, 2)

    return float(area(predicted) / area(realised))


def loss_accuracy(rows, exposure=False, pool=False):
    """The summary, and the table's rows, of a frame with `lgd`, `lost`, `ead` and `pool`."""
    lgd, lost, ead = (rows[name].to_numpy(float) for name in ("lgd", "lost", "ead"))
    places, levels = segments(lgd), segments(lost)
    if pool:  # as decimals, in which the mean of 0.2 and 0.4 is 0.3
        written = rows["lgd"].map(lambda x: Fraction(str(x)))
        means = {name: float(sum(own) / len(own)) for name, own in written.groupby(rows["pool"])}
        places = rows["pool"].map(means).to_numpy(float)
        levels = np.array([sum(value > edge for edge in means.values()) for value in lost])
    summary = t_test(lgd, lost) | generalised_auc(places, levels)
    summary["loss_capture"] = loss_capture(lgd, lost, ead if exposure else np.ones(len(lgd)))
    if exposure:
        summary["exposure"] = ead.sum()
        summary["weighted_predicted"] = np.average(lgd, weights=ead)
        summary["weighted_realised"] = np.average(lost, weights=ead)
    parts = rows.groupby([places, rows["pool"].to_numpy() if pool else places])
    return summary, [t_test(own["lgd"], own["lost"]) for _, own in parts]


def migration(pairs, order, exits):
    """The summary, and the cells row by row, of a list of (start, end)."""
    states, k, cells = [*order, *exits], len(order), []
    for i, start in enumerate(order):
        row = [pairs.count((start, end)) for end in states]
        for j, far in enumerate(row):
            z, n = math.nan, sum(row)
            if j < k and j != i and n:
                f, c = Fraction(far, n), Fraction(row[j - 1 if j > i else j + 1], n)
                variance = (f * (1 - f) + c * (1 - c) + 2 * f * c) / n
                z = float(c - f) / math.sqrt(variance) if variance else math.nan
            share = far / n if n else math.nan
            cells.append({"n": far, "share": share, "z": z, "p_value": stats.norm.cdf(z)})
    moves = [(order.index(a) + 1, order.index(b) + 1) for a, b in pairs if b in order]
    up, down = [(i, j) for i, j in moves if j > i], [(i, j) for i, j in moves if j < i]

    def bandwidth(side):
        most = sum(max(i - 1, k - i) for i, _ in side)
        return sum(abs(i - j) for i, j in side) / most if side else math.nan

    counts = {
        "stayed": len(moves) - len(up) - len(down),
        "riskier": len(up),
        "safer": len(down),
        "left": len(pairs) - len(moves),
    }
    summary = {
        "n": len(pairs),
        "upper_bandwidth": bandwidth(up),
        "lower_bandwidth": bandwidth(down),
    }
    return summary | {name: n / len(pairs) for name, n in counts.items()}, cells
