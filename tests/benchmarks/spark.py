"""sqlscore beside Spark's own MLlib, on one local session."""

import time

import click
import numpy as np

import sqlscore as ss
from tests.benchmarks import data
from tests.engines import start

FEATURES = [f"x{j}" for j in range(8)]


def mllib(run, folder, scale):
    """Exact AUC and a logit, on 2M rows."""
    from pyspark.ml.classification import LogisticRegression
    from pyspark.ml.evaluation import BinaryClassificationEvaluator
    from pyspark.ml.feature import VectorAssembler

    ss.options.progress = False
    with start("spark") as db:
        for setting in ("spark.sql.codegen.wholeStage", "spark.sql.autoBroadcastJoinThreshold"):
            db.session.conf.unset(setting)  # the tests change them
        t = db.open("book", data.book(folder, int(2e6 * scale)))
        frame = db.session.table("book")

        def their_auc(score):
            own = frame.select(frame[score].cast("double").alias("rawPrediction"), "bad")
            return BinaryClassificationEvaluator(labelCol="bad", numBins=0).evaluate(own)

        def their_logit():
            rows = VectorAssembler(inputCols=FEATURES, outputCol="features").transform(frame)
            return LogisticRegression(labelCol="bad", tol=1e-9).fit(rows).coefficients.toArray()

        def our_logit():
            return ss.logit(t, target="bad", features=FEATURES).table["estimate"][1:]

        jobs = {
            f"AUC, {kind}": (
                lambda score=score: ss.auc(t, score=score, target="bad", higher="bad"),
                lambda score=score: their_auc(score),
            )
            for kind, score in (("whole points", "score"), ("continuous", "raw_score"))
        } | {"logit": (our_logit, their_logit)}
        for work in jobs["AUC, whole points"]:
            work()  # starts the virtual machine's compiler
        click.echo("\nOn Spark: seconds for sqlscore and for MLlib")
        for title, both in jobs.items():
            (ours, seconds), (theirs, their_seconds) = map(_timed, both)
            np.testing.assert_allclose(ours, theirs, rtol=1e-4)
            click.echo(f"  {title:<22}{seconds:>8.2f}{their_seconds:>8.2f}")
            run.ratio("MLlib / sqlscore", their_seconds / seconds)


def _timed(work):
    began = time.perf_counter()
    return work(), time.perf_counter() - began
