"""pandas, Polars and Arrow data, read in place by the local DuckDB."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import ibis.expr.types as ir
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sqlscore.errors import InputError
from sqlscore.sources import doubts, local
from sqlscore.sources.origins import Declared, Origin, record

_Column = tuple[str, Any, Declared]


def is_frame(source: Any) -> bool:
    """Whether ``source`` is a table in memory."""
    kind = type(source)
    return (
        _is_polars(source)
        or isinstance(source, pd.DataFrame)
        or hasattr(kind, "__arrow_c_stream__")
    )


def _is_polars(source: Any) -> bool:
    kind = type(source)
    return kind.__module__.startswith("polars") and kind.__name__ in ("DataFrame", "LazyFrame")


def open_frame(source: Any, name: str = "frame") -> ir.Table:
    """Open a table that is already in memory."""
    if isinstance(source, pd.DataFrame):
        columns = _of_pandas(source)
    else:
        columns = _of_polars(source.lazy().collect()) if _is_polars(source) else _of_arrow(source)
    if not columns:
        raise InputError("The table is empty: it has no columns.")
    names, arrays, declared = zip(*columns, strict=True)
    distinct = doubts.told_apart(names, "table")
    if names == tuple(own for own, _, _ in distinct):
        t = local.register(name, pa.table(list(arrays), names=names))
    else:
        cells = local.register("cells", pa.table({f"c{i}": a for i, a in enumerate(arrays)}))
        named = [doubts.Column(own, f"c{i}", doubt) for own, i, doubt in distinct]
        t = doubts.guarded(name, named, cells)
    return record(t, Origin({own: declared[i] for own, i, _ in distinct}, rows=len(arrays[0])))


def _of_arrow(source: Any) -> list[_Column]:
    try:
        arrow = pa.table(source.to_arrow() if hasattr(source, "to_arrow") else source)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(f"Cannot read a {type(source).__name__} as a table: {error}") from None
    return [
        (name, _held(array), _declared_by(array))
        for name, array in zip(arrow.column_names, arrow.columns, strict=True)
    ]


def _of_polars(frame: Any) -> list[_Column]:
    kinds = {name: type(kind).__name__ for name, kind in frame.schema.items()}
    foreign = [name for name, kind in kinds.items() if kind in ("Object", "Int128", "UInt128")]
    found = {column[0]: column for column in _of_arrow(frame.drop(foreign))}
    for name, kind in kinds.items():
        if name in foreign:
            found[name] = (name, *_of_series(pd.Series(frame[name].to_list(), dtype=object)))
        elif kind in ("Enum", "Categorical"):
            order = tuple(frame.schema[name].categories) if kind == "Enum" else ()
            found[name] = (name, found[name][1], Declared(categorical=True, order=order))
    return [found[name] for name in kinds]


def _of_pandas(frame: pd.DataFrame) -> list[_Column]:
    found = [(str(name), *_of_series(frame.iloc[:, i])) for i, name in enumerate(frame.columns)]
    for level, name in enumerate(frame.index.names):
        if name is not None and str(name).casefold() not in {c[0].casefold() for c in found}:
            array, declared = _of_series(pd.Series(frame.index.get_level_values(level)))
            found.append((str(name), array, replace(declared, is_index=True)))
    return found


def _of_series(values: pd.Series) -> tuple[Any, Declared]:
    if isinstance(values.dtype, pd.CategoricalDtype):
        categories, declared = _of_series(pd.Series(values.cat.categories))
        codes = values.cat.codes.to_numpy()
        array = categories.take(pa.array(codes, mask=codes < 0))
        order = tuple(categories.to_pylist()) if values.cat.ordered else ()
        declared = replace(declared, categorical=True, order=order)
        return (array if len(categories) else _gaps(len(values))), declared
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.start_time
    if isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    if isinstance(values.dtype, pd.IntervalDtype):
        return _as_text(values), Declared()
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        return _as_text(values), Declared()
    if len(array) == array.null_count > 0 and values.dtype in (float, object):
        return _gaps(len(array)), Declared()
    return _held(array), _declared_by(array)


def _gaps(count: int) -> Any:
    return pa.nulls(count, pa.int32())  # both numeric and text rules take integers


def _as_text(values: pd.Series) -> Any:
    """Values of several types, or of one that Arrow lacks. 1 and 1.0 are equal, and stay so."""
    texts = [
        None if gap else str(int(v) if isinstance(v, float) and v.is_integer() else v)
        for v, gap in zip(values, values.isna(), strict=True)
    ]
    return pa.array(texts, pa.string())


def _held(array: Any) -> Any:
    """The array in a type that DuckDB has."""
    if pa.types.is_float16(array.type):
        return array.cast(pa.float32())
    return array.cast(pa.string()) if pa.types.is_decimal256(array.type) else array


def _declared_by(array: Any) -> Declared:
    kind = array.type
    if not pa.types.is_dictionary(kind):
        return Declared(zone=getattr(kind, "tz", None))
    parts = getattr(array, "chunks", [array]) if kind.ordered else []
    order = (value for part in parts for value in pc.drop_null(part.dictionary).to_pylist())
    return Declared(categorical=True, order=tuple(dict.fromkeys(order)))
