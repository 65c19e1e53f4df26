"""Rewrite the files under sql/, and the dbt example's models. Run: python sql/regenerate.py"""

from contextlib import chdir
from pathlib import Path

from click.testing import CliRunner

from sqlscore.cli import main
from sqlscore.engine.dialects import every

ROOT = Path(__file__).parent.parent
SCORED = "--score score --target bad"
WHOLE = f"{SCORED} --type score=int64 --type bad=int64"
RANKED = ("auc", "ks", "discrimination", "gains", "roc_curve", "cap_curve")
# Each file's metric and flags
FILES = {
    **{metric: (metric, SCORED) for metric in RANKED},
    **{f"{metric}_plain": (metric, WHOLE) for metric in RANKED},
    "tally": ("tally", SCORED),
    "calibration": ("calibration", "--pd pd --grade grade --target bad"),
    "psi": ("psi", "--columns score --baseline-table baseline"),
    "woe_table": ("woe_table", "--target bad --features score --max-bins 10"),
}
COMMANDS = {
    ROOT / "sql" / dialect / f"{name}.sql": f"sql {metric} --dialect {dialect} {flags}"
    for dialect in every()
    for name, (metric, flags) in FILES.items()
}


def run(command: str) -> str:
    """What a command prints."""
    done = CliRunner().invoke(main, command, catch_exceptions=False)
    if done.exit_code:
        raise SystemExit(done.output)
    return done.stdout


def text_of(command: str) -> str:
    """A command's statement, under a comment that gives the command."""
    return f"-- sqlscore {command}\n{run(command)}"


def write_models(project: Path) -> None:
    """Run the commands that the dbt example's README lists."""
    lines = (project / "README.md").read_text(encoding="utf-8").replace("\\\n", "").splitlines()
    with chdir(project):
        for command in (line for line in lines if line.startswith("sqlscore ") and "--dbt" in line):
            run(command.removeprefix("sqlscore "))


if __name__ == "__main__":
    for path, command in COMMANDS.items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text_of(command), encoding="utf-8")
    write_models(ROOT / "examples/dbt")
