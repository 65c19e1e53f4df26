"""Numbers that are stored as text, because special codes such as NoHit stand among them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import ibis.expr.types as ir

from sqlscore.arguments import as_list
from sqlscore.binning import fetching
from sqlscore.engine.run import fetch_rows
from sqlscore.query.bins.counts import numbers_and_words
from sqlscore.query.bins.features import Feature
from sqlscore.query.sample import columns
from sqlscore.query.sample.codes import looks_missing
from sqlscore.query.sample.columns import resolve
from sqlscore.query.sample.outcome import Outcome
from sqlscore.sources import written
from sqlscore.sources.spelling import is_number


def as_written(t: ir.Table, features: Any, special: Any, categorical: Any) -> ir.Table:
    """Read a file's columns again where its guess would hide a category or a special code."""
    wanted = [(x.get_name(), "text") for x in resolve(t, categorical)]
    own = (
        {str(k).strip().casefold(): v for k, v in special.items()}
        if isinstance(special, Mapping)
        else None
    )
    names = t.columns if features is None else [f for f in as_list(features) if isinstance(f, str)]
    for x in resolve(t, names) if special is not None else ():
        name = columns.label(x)
        codes = as_list(special if own is None else own.get(name.strip().casefold()))
        words = [code for code in codes if isinstance(code, str) and not is_number(code)]
        if any(map(looks_missing, words)) or (words and x.type().is_string()):
            wanted.append((name, "number"))
    return written.widened(t, wanted)


def with_numbers(o: Outcome, features: Sequence[Feature]) -> list[Feature]:
    """Make numeric each feature that holds numbers, its special words, and nothing else."""
    candidates = {}
    for f in features:
        text = written.twin(o.table, f.name, "number") if f.input.expression is None else None
        text = f.value if text is None else text
        if text.type().is_string() and not f.categorical:
            numeric = f.as_numbers(text)
            if numeric.conformed().known.codes:
                candidates[f] = numeric
    found = {}
    for batch in fetching.batches(list(candidates), o.table, lambda _: None, 1, lambda f: 100):
        (counts,) = fetch_rows(numbers_and_words(o, [candidates[f] for f in batch]))
        for i, f in enumerate(batch):
            numbers, words, others = counts[3 * i : 3 * i + 3]
            if numbers and words and not others:
                found[f] = candidates[f]
    return [found.get(f, f) for f in features]
