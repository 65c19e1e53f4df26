"""One applicant, one score: whatever the format, the types, the spelling and the batch."""

import csv
import math
import random
import re
from contextlib import suppress

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sqlscore as ss

pytestmark = pytest.mark.filterwarnings("ignore::sqlscore.SqlscoreWarning")

FORMATS = ["csv", "parquet", "xlsx", "dta", "pandas", "polars"]
# Each code with what it adds to the log odds. None is a missing value, and "None" is a code.
CODES = {
    "home": {"Own": -1.0, "Mortgage": -0.2, "Rent": 0.9, None: 0.4},
    "children": {"None": -1.1, "1": -0.4, "2": 0.3, "3+": 1.2, None: 0.8},
    "branch": {"01": -0.8, "02": 0.9, "10": 0.2},
    "insured": {True: -0.6, False: 0.5},
}
FEATURES = ["ratio", "age", *CODES]
FLAGS = [("TRUE", "FALSE"), ("true", "false"), ("Y", "N"), ("yes", "no"), ("1", "0")]


def synthetic_applicants(rng, count):
    rows = []
    for i in range(count):
        row = {"id": 1000 + i, "ratio": rng.randint(1, 12) / 10}
        row["age"] = rng.choices([rng.randint(18, 79), "NoHit", None], [7, 1.5, 1.5])[0]
        row |= {name: rng.choice(list(codes)) for name, codes in CODES.items()}
        age = {"NoHit": 18, None: 65}.get(row["age"], row["age"])
        risk = 2 * row["ratio"] - age / 30 + sum(CODES[name][row[name]] for name in CODES) - 0.5
        rows.append(row | {"bad": int(rng.random() < 1 / (1 + math.exp(-risk)))})
    return rows


# The reference: read the printed card as a person would.


def is_in_bin(value, kind, label):
    if value is None:
        return kind == "missing"
    if value == "NoHit":
        return kind == "special" and "nohit" in label.lower()
    if kind == "interval":
        # A single-precision edge may be shown with its rounding error.
        low, high = (round(float(end), 5) for end in label[1:-1].split(", "))
        return low < value <= high
    spellings = {str(value).lower()}
    if isinstance(value, bool):
        spellings.add(str(int(value)))  # Stata has no type for flags
    return kind == "category" and bool(spellings & set(label.lower().split(", ")))


def look_up(card, rows):
    """Each applicant's score, by id. Every value must be in exactly one bin."""
    kinds = {(b.feature, b.bin): b.kind for b in card.bins.table.itertuples()}
    bins = list(card.table.itertuples())

    def points(name, value):
        own = [b for b in bins if b.feature == name]
        found = [b.points for b in own if is_in_bin(value, kinds[name, b.bin], b.label)]
        assert len(found) == 1, (name, value, [b.label for b in own])
        return found[0]

    return {row["id"]: sum(points(name, row[name]) for name in FEATURES) for row in rows}


# The same values, typed and spelt in other ways.


def mapped(values, change, kind, missing=None):
    return pa.array([missing if v is None else change(v) for v in values], kind)


def as_text(values, case=str, pad="{}", missing=None):
    return mapped(values, lambda v: pad.format(case(str(v))), pa.string(), missing)


def as_numbers(values, kind):
    return mapped(values, int if pa.types.is_integer(kind) else float, kind)


def plainly(name, values):
    return as_text(values) if name == "age" else pa.array(values)


def varied(rng, name, values):
    """A column as some other system might deliver it. Digits alone can arrive as numbers."""
    present = [v for v in values if v is not None]
    if not present and rng.random() < 0.5:
        return pa.array(values, rng.choice([pa.null(), pa.float64()]))
    whole = [pa.int8(), pa.int32(), pa.int64(), pa.float32(), pa.float64()]
    if name == "insured":
        if rng.random() < 0.5:
            return rng.choice([pa.array(values), as_numbers(values, rng.choice(whole))])
        yes, no = rng.choice(FLAGS)
        values = [yes if v else no for v in values]
    elif name == "ratio":
        if rng.random() < 0.7:
            return as_numbers(values, rng.choice([pa.float32(), pa.float64()]))
        values = list(map(rng.choice(["{}", "{:.2f}"]).format, values))
    elif all(str(v).isdigit() for v in present) and rng.random() < 0.6:
        return as_numbers(values, rng.choice(whole))
    elif name == "branch" and rng.random() < 0.3:
        values = [v.lstrip("0") for v in values]
    elif name == "age" and rng.random() < 0.3:
        values = [float(v) if isinstance(v, int) else v for v in values]
    text = as_text(
        values,
        case=rng.choice([str, str, str.upper, str.lower]),
        pad=rng.choice(["{}", "{}", "{:<10}", " {} "]),
        missing=rng.choice([None, None, "", "NA", "NULL"]),
    )
    return text.dictionary_encode() if rng.random() < 0.25 else text


def columns(rows, spell, names=FEATURES, header=str):
    found = {header(name): spell(name, [row[name] for row in rows]) for name in names}
    return pa.table({"id": [row["id"] for row in rows]} | found)


def cells(table):
    """Rows for a file without types, where a float32 is written by its shortest digits."""
    own = [c.cast("string").cast("float64") if c.type == "float32" else c for c in table.columns]
    return [table.column_names, *zip(*(c.to_pylist() for c in own), strict=True)]


def stata_column(column):
    if pa.types.is_dictionary(column.type) or column.type == "string":
        return pd.Series([v or "" for v in column.to_pylist()], dtype=object)
    return column.cast("float64").to_pandas() if column.type == "null" else column.to_pandas()


def deliver(table, form, path):
    """The table as a frame, or as the path of a file."""
    path = path.with_suffix(f".{form}")
    if form == "pandas":
        return table.to_pandas()
    if form == "polars":
        return pl.from_arrow(table)
    if form == "parquet":
        pq.write_table(table, path)
    elif form == "csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(cells(table))
    elif form == "xlsx":
        book = openpyxl.Workbook()
        for row in cells(table):
            book.active.append(row)
        book.save(path)
    else:
        frame = pd.DataFrame({name: stata_column(table[name]) for name in table.column_names})
        frame.to_stata(path, write_index=False, version=118)
    return path


def fit_card(rng, form, folder):
    """A card, and applicants that it has not seen."""
    rows = synthetic_applicants(rng, 1530)
    table = columns(rows[30:], plainly, [*FEATURES, "bad"])
    if form in ("dta", "polars"):
        table = table.set_column(1, "ratio", table["ratio"].cast("float32"))
    t = ss.table(deliver(table, form, folder / "training"))
    bins = ss.fit_bins(
        t, target="bad", features=FEATURES, special={"age": ["NoHit"]}, categorical=["branch"]
    )
    card = ss.fit_scorecard(t, bins, target="bad")
    # A value that is taken for another must change the score.
    counts = card.table.groupby("feature")["points"].nunique()
    assert {name: counts[name] for name in CODES} == {name: len(CODES[name]) for name in CODES}
    assert min(counts["ratio"], counts["age"]) >= 4
    return card, rows[:30]


def batches(rng, rows):
    """All the rows in a random order, in a few batches, of which one is a single row."""
    rows = rng.sample(rows, len(rows))
    ends = [0, 1, 1 + rng.randint(1, 3), rng.randint(5, len(rows) - 1), len(rows)]
    return [rows[ends[i] : ends[i + 1]] for i in range(4)]


def assert_scores(frame, expected, rows, context):
    frame = frame.rename(columns=str.lower)
    assert sorted(frame["id"]) == sorted(row["id"] for row in rows), context
    wanted = [expected[i] for i in frame["id"]]
    assert frame["score"].tolist() == pytest.approx(wanted, rel=0, abs=1e-8), context


@pytest.mark.parametrize("fitted_on", FORMATS)
def test_a_row_gets_one_score_however_it_arrives(fitted_on, tmp_path):
    rng = random.Random(fitted_on)
    card, applicants = fit_card(rng, fitted_on, tmp_path)
    expected, refusals = look_up(card, applicants), []
    deliveries = [(f, rows) for f in FORMATS for rows in rng.sample(batches(rng, applicants), 2)]
    for i, (form, rows) in enumerate(deliveries):
        header = rng.choice([str, str, str.upper, str.title])
        table = columns(rows, lambda *column: varied(rng, *column), header=header)
        source, opened = deliver(table, form, tmp_path / f"batch_{i}"), rng.random() < 0.5
        context = f"{form}, opened first: {opened}\n{table.schema}\n{table.to_pydict()}"
        try:
            scored = card.transform(ss.table(source) if opened else source).to_pandas()
        except ss.InputError as error:
            assert re.search(rf"\b({'|'.join(FEATURES)})\b", str(error), re.I), (error, context)
            refusals.append(f"{error}\n{context}")
        else:
            assert_scores(scored, expected, rows, context)
    assert len(refusals) <= 1, "\n\n".join(refusals)


def narrow(name, values):
    if name == "ratio":
        return as_numbers(values, pa.float32())
    return as_numbers(values, pa.int32()) if name in ("branch", "insured") else as_text(values)


def padded(name, values):
    if name == "insured":
        values = ["Y" if v else "N" for v in values]
    return as_text(values, case=str.upper, pad="{:<10}", missing="")


def worded(name, values):
    if name == "insured":
        values = ["yes" if v else "no" for v in values]
    if name == "branch":
        values = [v.lstrip("0") for v in values]
    return as_text(values, case=str.lower, pad=" {}", missing="NULL")


def doubles(name, values):
    """NaN stands for a missing number."""
    with suppress(ValueError):
        return mapped(values, float, pa.float64(), math.nan)
    return as_text(values)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return fit_card(random.Random(0), "polars", tmp_path_factory.mktemp("card"))


@pytest.mark.parametrize("spell", [plainly, narrow, padded, worded, doubles])
def test_exported_sql_gives_the_same_score(db, fitted, spell):
    card, rows = fitted
    if spell is doubles:
        rows = [r for r in rows if r["age"] != "NoHit" and r["children"] in ("1", "2", None)]
    table = columns(rows, spell, header=str.upper if spell is padded else str)
    sql = ss.to_sql(card.transform(db.table(table)), db.name)
    assert_scores(db.run(sql), look_up(card, rows), rows, sql)
