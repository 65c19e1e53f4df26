"""An ordinary file gives the table that a clean one does; an ambiguous one names the flag."""

import datetime
import gzip
import re
import warnings

import pandas as pd
import pyreadstat
import pytest
from openpyxl import Workbook

import sqlscore as ss
from sqlscore.engine.run import fetch

CLEAN = "day,amount,town,bad\n2024-01-31,1234.5,Zürich,1\n2024-02-01,,Köln,0\n2024-03-15,0.25,,0\n"
ROWS = [
    [datetime.datetime(2024, 1, 31), 1234.5, "Zürich", 1],
    [datetime.datetime(2024, 2, 1), None, "Köln", 0],
    [datetime.datetime(2024, 3, 15), 0.25, None, 0],
]
EXPECTED = pd.DataFrame(ROWS, columns=["day", "amount", "town", "bad"])
SEMICOLONS = CLEAN.replace(",", ";")


def dated(spec):
    return re.sub(r"\d{4}-\d\d-\d\d", lambda m: f'"{pd.Timestamp(m[0]):{spec}}"', CLEAN)


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32 unmarked": CLEAN.encode("utf-32-le"),
    "utf-32 unmarked, big-endian": CLEAN.encode("utf-32-be"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "decimal commas": SEMICOLONS.replace("1234.5", "1.234,5").replace("0.25", "0,25"),
    "spaces for thousands": SEMICOLONS.replace("1234.5", "1\u00a0234,5").replace("0.25", "0,25"),
    "thousands and money": CLEAN.replace("1234.5", '"$1,234.50"'),
    "percent": CLEAN.replace("1234.5", "123450%").replace("0.25", "25%"),
    "excel's sep line": "sep=;\n" + SEMICOLONS,
    "title": "Loans, 2024\n\n" + CLEAN,
    "padded title": "Loans,,,\nAs of,2024-12-31,,\n,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("Köln,0\n", "Köln,0\n\n,,,\n") + "\n\n",
    "repeated header": CLEAN.replace("Köln,0\n", "Köln,0\nday,amount,town,bad\n"),
    "padding": CLEAN.replace(",", " , "),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "flags": CLEAN.replace(",1\n", ",TRUE\n").replace(",0\n", ",False\n"),
    **{
        word: CLEAN.replace("01,,", f"01,{word},")
        for word in (".", "NA", "n/a", "NULL", "#N/A", " ", ".A")
    },
    **{
        spec: dated(spec)
        for spec in (
            "%d/%m/%Y",
            "%m/%d/%y",
            "%d.%m.%Y",
            "%Y/%m/%d",
            "%d%b%Y",
            "%d-%b-%y",
            "%b %d, %Y",
            "%d%b%Y:%H:%M:%S",
            "%Y-%m-%dT%H:%M:%SZ",
        )
    },
}


@pytest.fixture
def opened(tmp_path):
    def open_(content, name="loans.csv", **reading):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return ss.table(tmp_path / name, **reading)

    return open_


def assert_expected(t):
    pd.testing.assert_frame_equal(fetch(t).astype({"bad": int}), EXPECTED, check_dtype=False)


@pytest.mark.parametrize("kind", SAME)
def test_an_ordinary_file_reads_as_the_clean_one(opened, kind):
    assert_expected(opened(SAME[kind]))


def test_a_code_page_is_assumed_aloud_or_asked_for(opened):
    with pytest.warns(ss.SqlscoreWarning, match="'Zürich' is misspelt"):
        assert_expected(opened(CLEAN.encode("cp1252")))
    russian = "town,bad\nМосква,1\n".encode("cp1251")  # noqa: RUF001
    with pytest.raises(ss.InputError, match="encoding="):
        opened(russian)
    assert fetch(opened(russian, encoding="cp1251"))["town"].item() == "Москва"


@pytest.mark.parametrize(
    ("content", "flag", "value"),
    [
        ("x;bad\n1.234;1\n", {"decimal": ","}, 1234),
        ("x;bad\n1,234;1\n", {"decimal": ","}, 1.234),
        ("x,bad\n01/02/2024,1\n", {"dates": "dmy"}, pd.Timestamp("2024-02-01")),
    ],
)
def test_an_ambiguous_column_stops_only_its_own_use(opened, content, flag, value):
    t = opened(content)
    assert fetch(t.select("bad"))["bad"].item() == 1
    with pytest.raises(ss.InputError, match=rf"^Column 'x' holds .*{next(iter(flag))}="):
        fetch(t)
    assert fetch(opened(content, **flag))["x"].item() == value


@pytest.mark.parametrize(
    ("late", "value"), [("1.5", 1.5), ('"2,000"', 2000), (str(2**60 + 1), 2**60 + 1)]
)
def test_an_odd_value_after_100_000_rows(opened, late, value):
    t = opened("x,bad\n" + "1,0\n" * 110_000 + f"{late},1\n")
    assert fetch(t.filter(t.bad == 1))["x"].item() == value


def test_stray_text_is_named_and_na_mends_it(opened):
    content = "x,zip\n" + "".join(f"{i}.5,0{i}\n" for i in range(9)) + "Missing,1\n"
    with pytest.warns(ss.SqlscoreWarning, match="'x' is mostly numbers.*na='Missing'"):
        assert opened(content).x.type().is_string()
    found = fetch(opened(content, na="Missing"))
    assert (found["x"].sum(), found["zip"][1]) == (40.5, "01")


def test_values_that_differ_only_in_case_are_named(opened):
    with pytest.warns(ss.SqlscoreWarning, match="both 'LATE' and 'Late'"):
        opened("status,n\nLate,1\nPaid,2\nLATE,3\n")


def test_na_among_words_is_kept_with_a_warning(opened):
    with pytest.warns(ss.SqlscoreWarning, match="kept as text"):
        assert fetch(opened("country,n\nNA,1\nZA,NA\n"))["country"].tolist() == ["NA", "ZA"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("A,600,1\nB,700,0\n", "not column names"),
        ("a,b\n1,2\n1,2\n1,2\n1,2,3\n", "Line 5 .* 3 fields"),
        ('a,b\nx,2\n"y,2\nz,3\n', "quote is never closed"),
        ("a,A\n1,2\n", "several columns called 'a'"),
        ("a,b\n5%,1\n7,1\n", "percent sign"),
        # Without a time stamp, so that every worker gives the case the same id.
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "Cannot read"),
        (b"\xd0\xcf\x11\xe0", "Save it as plain .xlsx"),
        (b"PK\x03\x04 not a workbook", "Cannot read"),
    ],
)
def test_a_broken_file_gets_a_clear_error(opened, content, message):
    with pytest.raises(ss.InputError, match=message):
        fetch(opened(content))


@pytest.mark.parametrize(
    "content",
    [",,score,bad\nA,x,600,1\nB,y,700,0\n", ",bad\n0,A\n1,B\n", "a,b,bad,\nA,x,n/a,note\nB,y,1,\n"],
)
def test_a_row_is_not_taken_for_a_header_that_has_blanks(opened, content):
    assert len(fetch(opened(content))["bad"]) == 2


def test_a_glob_matches_columns_by_name(opened, tmp_path):
    opened("a,b\n1,x\n", "part1.csv")
    opened("b;a\ny;2\n", "part2.csv")
    assert fetch(ss.table(tmp_path / "part*.csv")).to_numpy().tolist() == [[1, "x"], [2, "y"]]


def test_a_workbook_with_a_cover_a_title_and_a_second_table(tmp_path):
    book = Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Loans")
    for row in (["Loans"], [], list(EXPECTED), *ROWS):
        sheet.append(row)
    book.save(tmp_path / "loans.xlsx")
    assert_expected(ss.table(tmp_path / "loans.xlsx"))
    book.copy_worksheet(sheet)
    book.save(tmp_path / "loans.xlsx")
    with pytest.raises(ss.InputError, match="sheet='Loans'"):
        ss.table(tmp_path / "loans.xlsx")
    assert_expected(ss.table(tmp_path / "loans.xlsx", sheet="loans copy"))


def test_a_stata_file_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr("sqlscore.sources.packages._CELLS_AT_ONCE", 4)
    with warnings.catch_warnings(action="ignore"):
        pyreadstat.write_dta(EXPECTED.astype({"town": object}), str(tmp_path / "loans.dta"))
    assert_expected(ss.table(tmp_path / "loans.dta"))


def test_the_sas_data_set_gives_the_csvs_report(cli, data_file):
    flags = "--score bureau_score --target bad --by purpose"
    sas, text = (
        cli("separation", data_file(f"accepts.{end}"), flags).stdout for end in ("sas7bdat", "csv")
    )
    # The title names the table, which gets a number if an earlier one is still open.
    assert sas.split("\n", 1)[1] == text.split("\n", 1)[1]
