"""Fit two-part and Tobit models to synthetic losses, compare them, and back-test the winner."""

import numpy as np
import pandas as pd
from scipy.special import expit

import sqlscore as ss

rng = np.random.default_rng(0)
frame = pd.DataFrame({"ltv": rng.uniform(0.3, 1.3, 5000), "age": rng.uniform(0, 10, 5000)})
lost = rng.random(5000) < expit(-2 + 3 * frame["ltv"])
size = expit(-1.5 + 2 * frame["ltv"] - 0.05 * frame["age"]) + rng.normal(0, 0.08, 5000)
train, test = ss.split(frame.assign(lgd=lost * size.clip(0.001, 1)))

# Both have a mass at 0 and a density above it, so their likelihoods can be compared.
given = {"target": "lgd", "features": ["ltv", "age"]}
models = {"first": ss.two_part(train, **given), "second": ss.tobit(train, **given)}
print(*models.values(), sep="\n\n")

clarke, vuong = (compare(train, *models.values()) for compare in (ss.clarke, ss.vuong))
print(pd.concat({"Clarke": clarke, "Vuong": vuong})[["statistic", "p_two_sided", "preferred"]])

winner = models.get(vuong["preferred"].item(), models["second"])  # the simpler, if neither wins
print(ss.loss_accuracy(winner.transform(test), predicted="prediction", target="lgd"))
