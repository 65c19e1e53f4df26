"""The examples and the Python in the README and the docs run as written."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SCRIPTS = [path for path in sorted(ROOT.glob("examples/*.py")) if "test_" not in path.name]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    """Fenced code. A block that needs an account is marked `<!-- needs an account -->`."""
    return re.findall(rf"(?<!-->\n)^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_example_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_in_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), names)
    assert "ss" in names


def test_the_tutorials_commands_run(cli, tmp_path):
    page = ROOT / "docs/tutorial.md"
    exec(blocks(page, "python")[0], {})
    for block in blocks(page, "sh"):
        cli(shlex.split(block.replace("\\\n", ""))[1:])
    scoring = re.sub("--.*", "", (tmp_path / "score.sql").read_text())
    assert ("issued" in scoring, "bad" in scoring, "reason_2" in scoring) == (True, False, True)
    assert "Calibration" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
