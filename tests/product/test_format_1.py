"""Files that the release saved load whole, and give their old scores."""

import json
import runpy
from pathlib import Path

import pytest

import sqlscore as ss

FOLDER = Path(__file__).parents[1] / "files/saved/1/typed"
CARDS = ["card_types", "card_cuts", "card_spellings", "card_whole_points"]
NAMES = [*CARDS, "logit", "pdo_grouped", "bins_sas"]

# Today's results are described by the code that described the release's.
WRITER = runpy.run_path(str(FOLDER / "write.py"))
applied, as_lists, frames = WRITER["applied"], WRITER["as_lists"], WRITER["frames"]


def expected(name):
    return json.loads((FOLDER / f"{name}.expected.json").read_text())


def assert_close(found, old, rel):
    for column, values in old.items():
        close = [pytest.approx(v, rel, 1e-14) if isinstance(v, float) else v for v in values]
        assert found[column] == close, column


@pytest.fixture(scope="module")
def loans():
    return ss.table(FOLDER / "loans.parquet")


@pytest.fixture(params=["as released", "saved again"])
def load(request, tmp_path):
    def read(name):
        path = FOLDER / f"{name}.json"
        assert json.loads(path.read_text())["format_version"] == 1
        if request.param == "saved again":
            ss.load(path).save(tmp_path / "again.json")
            path = tmp_path / "again.json"
        return ss.load(path)

    return read


@pytest.mark.parametrize("name", NAMES)
def test_a_file_loads_whole(load, name):
    fitted = load(name)
    for part, frame in frames(fitted).items():
        old = expected(name)[part]
        assert list(frame.columns[: len(old)]) == list(old), part
        assert as_lists(frame[list(old)]) == old, part
    assert repr(fitted)


@pytest.mark.parametrize("name", NAMES)
def test_a_file_gives_its_old_scores(load, loans, name):
    assert_close(applied(load(name), loans), expected(name)["applied"], rel=1e-12)


@pytest.mark.parametrize("name", CARDS)
def test_a_loaded_cards_model_has_the_effects_it_had_before_saving(load, loans, name):
    effects = load(name).model.marginal_effects(loans)
    assert_close(as_lists(effects), expected(name)["effects"], rel=1e-9)
