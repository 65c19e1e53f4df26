import dataclasses
import io

import numpy as np
import pytest
from rich.cells import cell_len

import sqlscore as ss
from tests.reference.validation import messy_loans

NASTY = "<script>$\\frac{$\x1b[2J" + "長い" * 30


@pytest.fixture(scope="module", params=["separation", "pdo"])
def result(request):
    frame = messy_loans(1).replace({"a": NASTY})
    frame = frame.assign(score=frame["score"] * 40 + 600, w=frame["w"] * 1e7)
    scale = {"ref_score": 600, "target_odds": 2, "target_pdo": 50} if request.param == "pdo" else {}
    return getattr(ss, request.param)(
        frame, score="score", target="bad", weight="w", by="g", **scale
    )


def test_text_fits_80_columns_and_cannot_drive_the_terminal(result):
    assert max(map(cell_len, str(result).splitlines())) <= 80
    assert "\x1b" not in str(result)


def test_html_escapes_users_text(result):
    assert "<script>" not in result._repr_html_()
    assert "&lt;script&gt;" in result._repr_html_()


@pytest.mark.filterwarnings("ignore:Glyph")
def test_plots_draw_users_text_as_text(result):
    image = io.BytesIO()
    result.plot().savefig(image, format="png")
    assert image.getvalue().startswith(b"\x89PNG")


def test_results_are_immutable(result):
    taken = result.summary
    taken["n"] = -1
    assert (result.summary["n"] > 0).all()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.score = "other"


def test_the_roc_panel_draws_the_curve():
    t, args = ss.table(messy_loans(2)), {"score": "score", "target": "bad"}
    (axes,) = ss.separation(t, **args).plot("roc").axes
    expected = ss.roc_curve(t, **args, max_points=200)[["x", "y"]]
    np.testing.assert_array_equal(axes.lines[-1].get_xydata(), expected)
