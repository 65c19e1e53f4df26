"""The saved-file format: versioned JSON with a checksum. See docs/saved-files.md."""

from __future__ import annotations

import dataclasses
import datetime
import hashlib
import json
import math
import os
import weakref
from decimal import Decimal
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sqlscore.atomic import write_text
from sqlscore.errors import SavedFileError
from sqlscore.migrations import migrated
from sqlscore.version import __version__

FORMAT_VERSION = 2
MAX_FILE_BYTES = 256 * 2**20
_loaded: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()

# The only classes that a file can name. Kinds and their field names are part of the format.
_KINDS = {
    "bins": ("binning.bins", "Bins"),
    "declared": ("sources.origins", "Declared"),
    "formula": ("query.models.formulas.formula", "Formula"),
    "input": ("query.sample.inputs", "Input"),
    "model": ("models.model", "Model"),
    "predictor": ("query.models.design", "Predictor"),
    "reading": ("query.models.design", "Reading"),
    "record": ("scorecard.card", "Record"),
    "regressor": ("query.models.design", "Regressor"),
    "pdo": ("validate.pdo", "Pdo"),
    "rule": ("query.bins.rules", "Rule"),
    "scorecard": ("scorecard.card", "Scorecard"),
    "tallied": ("sources.summaries", "Tallied"),
    "tally": ("validate.tally", "Tally"),
    "target": ("query.sample.inputs", "Target"),
}
_FITTED = ("bins", "model", "pdo", "scorecard", "tally")
_SCALARS: dict[str, Any] = {
    "float": float,
    "decimal": Decimal,
    "timestamp": pd.Timestamp,
    "date": datetime.date.fromisoformat,
}


def save(fitted: Any, path: str | os.PathLike[str]) -> None:
    """Write a fitted result."""
    content = _encode(fitted)
    document = {
        "format": "sqlscore",
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "sha256": _checksum(content),
        "content": content,
    }
    text = json.dumps(document, indent=1, allow_nan=False) + "\n"
    if len(text) > MAX_FILE_BYTES:
        raise SavedFileError(f"This result is over the limit of {MAX_FILE_BYTES >> 20} MiB a file.")
    write_text(path, text)


def load(path: str | os.PathLike[str]) -> Any:
    """Read a fitted result that ``.save(path)`` wrote, in this release or an earlier one.

    The file is plain JSON: loading it runs no code from it.
    """
    shown = repr(os.fspath(path))
    document = _read(Path(path).expanduser(), shown)
    if not isinstance(document, dict) or document.get("format") != "sqlscore":
        raise SavedFileError(f"{shown} is not a file that sqlscore saved, or it is damaged.")
    version = document.get("format_version")
    if type(version) is int and version > FORMAT_VERSION:
        raise SavedFileError(
            f"{shown} has format version {version}, and sqlscore {__version__} reads up to "
            f"{FORMAT_VERSION}. Upgrade sqlscore."
        )
    try:
        content = document["content"]
        if type(version) is not int or version < 1 or document["sha256"] != _checksum(content):
            raise ValueError("it does not match its checksum")
        if content["kind"] not in _FITTED:
            raise ValueError("it holds no fitted result")
        fitted = _decode(migrated(content, version))
        _loaded[fitted] = document["sha256"]
        return fitted
    except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise SavedFileError(f"{shown} is damaged or was edited: {reason}.") from None


def checksum(fitted: Any) -> str:
    """The ``sha256`` of the file that a result was loaded from, or that it would save."""
    return _loaded.get(fitted) or _checksum(_encode(fitted))


def _read(path: Path, shown: str) -> Any:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise SavedFileError(f"{shown} is over the limit of {MAX_FILE_BYTES >> 20} MiB a file.")
        return json.loads(path.read_bytes())
    except OSError as error:
        raise SavedFileError(f"Cannot read {shown}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise SavedFileError(f"{shown} is damaged: it is not valid JSON ({error}).") from None


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, float) and not math.isfinite(value):
        return {"kind": "float", "text": repr(value)}
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Decimal):
        return {"kind": "decimal", "text": str(value)}
    if isinstance(value, datetime.date):
        kind = "timestamp" if isinstance(value, datetime.datetime) else "date"
        return {"kind": kind, "text": value.isoformat()}
    if isinstance(value, list | tuple):
        return [_encode(item) for item in value]
    if isinstance(value, pd.DataFrame):
        return {"kind": "frame", "columns": [_encode_column(value[name]) for name in value]}
    for kind, (_, class_name) in _KINDS.items():
        if type(value).__name__ == class_name:
            names = [f.name for f in dataclasses.fields(value) if f.metadata.get("saved", True)]
            fields = {name.lstrip("_"): _encode(getattr(value, name)) for name in names}
            return {"kind": kind, "fields": fields}
    raise SavedFileError(f"A value of type {type(value).__name__} cannot be saved: {value!r}.")


def _encode_column(column: pd.Series) -> dict[str, Any]:
    values = [None if pd.isna(value) else _encode(value) for value in column.tolist()]
    is_text = pd.api.types.infer_dtype(column) == "string"  # an object column, before pandas 3
    return {"name": column.name, "type": "str" if is_text else str(column.dtype), "values": values}


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item) for item in value)
    if not isinstance(value, dict):
        return value
    kind = value["kind"]
    if kind in _SCALARS:
        return _SCALARS[kind](value["text"])
    if kind == "frame":
        return pd.DataFrame({column["name"]: _decode_column(column) for column in value["columns"]})
    home, class_name = _KINDS[kind]
    cls = getattr(import_module(f"sqlscore.{home}"), class_name)
    names = {field.name.lstrip("_"): field.name for field in dataclasses.fields(cls)}
    return cls(**{names[name]: _decode(item) for name, item in value["fields"].items()})


def _decode_column(column: dict[str, Any]) -> pd.Series:
    values = list(_decode(column["values"]))
    # Before pandas 3, dtype="str" turns a missing value into the text "None".
    return pd.Series(values, dtype=None if column["type"] == "str" else column["type"])
