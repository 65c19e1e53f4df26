"""A file's column can be had as it was written, whatever type its batch suggested."""

import gc
import warnings
import weakref

import ibis
import numpy as np
import pandas as pd
import pyreadstat
import pytest
from openpyxl import Workbook

import sqlscore as ss
from sqlscore.engine.conditions import where
from sqlscore.engine.run import fetch_rows
from sqlscore.sources.declared import opening_warnings
from sqlscore.sources.opening import source_name
from sqlscore.sources.written import narrow, own_columns, twin, widened


@pytest.fixture
def opened(tmp_path):
    def open_(cells, name="loans.csv", **reading):
        lines = ["n;x", *(f"{i};{cell}" for i, cell in enumerate(cells))]
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return ss.table(tmp_path / name, **reading)

    return open_


def written(t, form="text", name="x"):
    wide = widened(t, [(name, form)])
    assert own_columns(wide) == own_columns(t)
    return [row[0] for row in fetch_rows(wide.select(twin(wide, name, form)))]


@pytest.mark.parametrize(
    "cells",
    [
        ["None", "1"],
        ["1", "NA", "NULL", "."],
        ["-", ".A", "2"],
        ["1.10", "1.1"],
        ["TRUE", "false"],
        ["2025-1-2", "2025-01-02"],
        ["NULL", "b"],
    ],
)
def test_text_is_the_cell_itself(opened, cells):
    assert written(opened(cells)) == cells


def test_only_blanks_and_the_users_words_are_missing(opened):
    t = opened([" u\u0308 ", " ", "gone"], na="Gone")
    assert written(t) == ["ü", None, None]


def test_numbers_are_respelt_and_words_stay(opened):
    t = opened(["1.234,5", "(2)", "NoHit", "None", "7 €"])
    assert written(t, "number") == ["1234.5", "-2", "NoHit", "None", "7"]
    assert written(opened(["12.5%", "n.a."]), "number") == ["0.125", "n.a."]


def test_an_ambiguous_mark_stops_only_the_number(opened):
    t = opened(["1.234", "NoHit"])
    assert written(t) == ["1.234", "NoHit"]
    with pytest.raises(ss.InputError, match=r"'x' holds '1\.234'.*decimal="):
        written(t, "number")


@pytest.mark.parametrize(
    ("derive", "expected"),
    [
        (lambda t: t.filter(t.n > 0), ["1.0", "NA"]),
        (lambda t: t.filter(t.n > t.n.mean()), ["NA"]),
        (lambda t: where(t, "n < 2").drop("n"), ["None", "1.0"]),
        (lambda t: t.rename(y="x").mutate(m=ibis._.n + 1).rename(x="y"), ["None", "1.0", "NA"]),
        (lambda t: t.order_by(t.n.desc()).limit(2), ["NA", "1.0"]),
        (lambda t: t.join(ss.table(pd.DataFrame({"n": [1]})), "n"), ["1.0"]),
        (lambda t: t.filter(t.n == 0).union(t.filter(t.n == 2)), ["None", "NA"]),
        (
            lambda t: t.limit(1).union(ss.table(pd.DataFrame({"n": [9], "x": [2.5]}))),
            ["None", "2.5"],
        ),
        (lambda t: widened(t, [("n", "text")]).filter(ibis._.n == 0), ["None"]),
    ],
)
def test_the_cells_follow_their_rows(opened, derive, expected):
    t = derive(opened(["None", "1.0", "NA"]))
    assert written(t) == expected
    assert source_name(widened(t, [("x", "text")])) == source_name(t)


def test_a_computed_column_has_no_twin(opened):
    t = opened(["1", "2"])
    wide = widened(t, [("x", "text")])
    assert narrow(wide) is t
    assert widened(wide, [("x", "text")]) is wide
    for other in (t.mutate(x=t.x + 1), wide.mutate(x=wide.n), ss.table(pd.DataFrame({"x": [1]}))):
        assert twin(other, "x", "text") is None
    computed = t.mutate(x=t.x + 1)
    assert widened(computed, [("x", "text")]) is computed


def test_both_tables_are_freed(opened):
    t = opened(["1", "2"])
    alive = [weakref.ref(op) for op in (t.op(), widened(t, [("x", "text")]).op().parent)]
    del t
    gc.collect()
    assert [ref() for ref in alive] == [None, None]


def test_a_changed_file_is_refused_unless_it_was_read_in_time(opened):
    t = opened(["1", "None"])
    written(t)
    opened(["1", "2", "3"])
    assert written(t) == ["1", "None"]
    with pytest.raises(ss.InputError, match="has changed or gone"):
        written(t, "number")


def test_a_warning_is_kept_and_not_raised_again(opened):
    with pytest.warns(ss.SqlscoreWarning, match="special='NoHit'") as raised:
        t = opened([*range(9), "NoHit"])
    wide = widened(t.filter(t.n > 0), [("x", "number")])
    assert opening_warnings(wide) == [str(raised.pop(ss.SqlscoreWarning).message)]


def test_a_glob_and_a_workbook(opened, tmp_path):
    opened(["None"], "part1.csv")
    (tmp_path / "part2.csv").write_text("x,n\n1,5\n")
    assert written(ss.table(tmp_path / "part*.csv")) == ["None", "1"]
    book = Workbook()
    for row in (["n", "x"], [1, "None"], [2, 1]):
        book.active.append(row)
    book.save(tmp_path / "loans.xlsx")
    assert written(ss.table(tmp_path / "loans.xlsx")) == ["None", "1"]


def test_statas_floats_and_special_missing_values(tmp_path):
    path = tmp_path / "loans.dta"
    frame = pd.DataFrame({"x": np.float32([0.7, 2, np.nan]), "code": [" a", "", "NULL"]})
    frame.to_stata(path, write_index=False)
    t = ss.table(path)
    assert t.x.type().is_float32()
    assert (written(t, "number"), written(t, name="code")) == (
        ["0.7", "2", None],
        ["a", None, "NULL"],
    )
    with warnings.catch_warnings(action="ignore"):
        frame = pd.DataFrame({"x": [1.5, "a", None]})
        pyreadstat.write_dta(frame, str(path), missing_user_values={"x": ["a"]})
    assert written(ss.table(path), "number") == ["1.5", ".A", None]


def test_long_accounts_and_late_zeros_stay_text(opened):
    accounts = ["12345678901234567891", "12345678901234567892"]
    for cells in (accounts, ["1"] * 600 + accounts, ["1"] * 600 + ["01"]):
        assert [x for _, x in fetch_rows(opened(cells))] == cells
