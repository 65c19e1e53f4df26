"""What the comments of exported SQL say: a line for each step, and a header for a fitted result."""

from __future__ import annotations

import re
import textwrap
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import ibis.expr.operations as ops
import ibis.expr.types as ir

STEPS = {
    "accumulated": "the totals, which are the last of those running sums",
    "actual": "the rows in each bin now",
    "areas": "the share of pairs that the score puts in order, with half of the ties",
    "argument": "the argument of the polynomial for Mills' ratio",
    "banded": "the bin of each value",
    "bands": "the scores merged into their bands",
    "bins": "the bins of every feature",
    "both": "the baseline's counts and today's, in one list",
    "both_classes": "each row twice: once for its goods, and once for its bads",
    "capture": "the exposure, the loss and the area of each stretch of the capture curve",
    "categories": "the counts of each category",
    "cells": "the expected (e) and actual (a) rows of each bin",
    "centred": "each score's distance from the mean, which keeps the variance's digits",
    "checked": "state is 1 for a usable row, 0 if a value is missing, and -1 if one is invalid",
    "coded": "the inputs; any bad or weight is NULL if it is missing, and -1 if it is invalid",
    "counted": "the rows in each bin",
    "counts": "the rows as counts",
    "curve": "the shares of goods, bads and rows that are at least as risky as each score",
    "cut": "the counts of each fixed bin",
    "deciles": "each row's decile of the whole table's PDs, from the safest",
    "digit_pairs": "every pair of those digits",
    "digits": "a few numbers, to repeat each row with",
    "directed": "what a higher score means: the side that wins more pairs",
    "doubled": "each row twice, with no second scan",
    "each_group": "the groups, without the whole table's copy",
    "edges": "the upper edge of each band",
    "ends": "each bin's ends, and whether it holds values or missing ones",
    "errors": "each row's realised value less its prediction",
    "expected": "the rows in each bin of the baseline",
    "expected_in_each": "the baseline, once for each group",
    "figures": "the statistics of each group",
    "formula": "parts of the model's formula, each computed once",
    "gaps": "the gap between the two classes' distributions, times goods times bads",
    "grades": "the rows, the bads and the expected bads of each grade",
    "groups": "the groups that have rows",
    "halves": "the weight of half a row",
    "high_digits": "the same numbers, as a second digit",
    "inputs": "the inputs, in the form that the next steps read",
    "levers": "how far each value's middle rank lies above the middle of its group",
    "logits": "the log of the odds of bad, from the score and the scale",
    "labelled": "each bin with its label",
    "log_tail": "the log of the smaller tail",
    "logliks": "each row's log-likelihood",
    "loss_rows": "the inputs, with the class of each prediction and each realised value",
    "loss_tally": "the exposure (goods) and the loss (bads) at each value",
    "losses": "each feature's rank by the points that it lost against its best bin",
    "masses": "the rows that have each value",
    "matched": "the baseline's bin for each category, or 0 for a new one",
    "mean_errors": "the mean error of each segment or pool",
    "means": "the sums, as means",
    "mills": "Mills' ratio",
    "moves": "the grades at the start and the end, for the rows that count",
    "numbered": "the number of each band or bin",
    "numbers": "the numbers to repeat each row with",
    "odds": "the odds of the rarer outcome, which cannot overflow",
    "orderings": "each row twice: to sort by its prediction, and by its realised value",
    "ordered": "the bands' order, from the riskiest",
    "pairs": "the good-bad pairs, by which of the two scores higher",
    "placed": "each score, beside the sums before its range",
    "points": "each feature's points, bin by bin; ELSE is for a value in none of the bins above",
    "predictors": "the linear predictor",
    "probabilities": "the probability of bad",
    "indices": "the sum over the bins of (a - e) ln(a / e)",
    "range_offsets": "the goods and bads before each range, and in all",
    "range_sums": "the sums of each range",
    "range_totals": "the goods and bads in each range",
    "ranged": "ranges that keep the scores' order, so that many workers can share the running sums",
    "reasons": "the feature that lost those points",
    "riskiest_first": "the bands, numbered and added up from the riskiest",
    "running": "the goods and bads up to and including each row",
    "scored": "what each row adds to the sums",
    "scores": "the sum of the points",
    "settings": "each feature's own settings",
    "shares": "each bin's share of its table; an empty bin counts half a row",
    "slots": "the quantile band of each value, by its middle rank",
    "stacked": "one row for each feature of each loan, in one scan",
    "sums": "the sums of each group, and the lowest score at the widest gap",
    "tail": "the probability of the rarer outcome",
    "tally": "the goods and bads at each score",
    "totals": "the counts of the whole table",
    "units": "the weight of one row",
    "unsorted": "the result, before it is sorted",
    "usable": "the rows that count",
    "values": "the values, with equal ones in one form",
    "weights": "the total weight, and the number of rows",
    "widest_ks_score": "the widest gap of all the ranges",
    "widest_score": "the widest of those gaps",
    "with_edges": "each value, beside its feature's edges",
    "with_pool": "the second copy is the whole table, which decides the direction",
    "with_unit": "the same, beside the weight of one row",
    "worst": "the largest loss that is left",
}
UNNAMED = "the rows that the next step reads"

_headers: weakref.WeakKeyDictionary[Any, Callable[[], Sequence[str]]] = weakref.WeakKeyDictionary()


def about(step: str) -> str:
    """The comment of a CTE, from its name as it is written."""
    return STEPS.get(re.sub(r"(_\d+|_)*$", "", step.strip('"`').lower()), UNNAMED)


def headed(t: ir.Table, notes: Callable[[], Sequence[str]]) -> ir.Table:
    """Have ``notes`` stand above any statement that reads ``t``."""
    _headers[t.op()] = notes
    return t


def header_of(t: ir.Table) -> str:
    """The notes of every `headed` table that ``t`` reads, as comments."""
    found = [_headers[rel] for rel in t.op().find(ops.Project) if rel in _headers]
    return comments([note for notes in found for note in notes()])


def comments(notes: Sequence[str]) -> str:
    """One comment for each note, whatever a column is called: a line break would end it."""
    plain = (" ".join(note.split()).replace("${", "$ {").rstrip("\\") for note in notes)
    margins: dict[str, Any] = {"initial_indent": "-- ", "subsequent_indent": "--   "}
    # Spark reads on past a line that ends with a backslash.
    return "".join(
        re.sub(r"(?m)\\$", r"\\.", textwrap.fill(x, 100, **margins)) + "\n" for x in plain
    )
