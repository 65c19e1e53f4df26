"""Rewrite the files under sql/, and the dbt example's model. Run: python sql/regenerate.py"""

from pathlib import Path

from click.testing import CliRunner

from sqlscore.cli import main
from sqlscore.engine.dialects import every

ROOT = Path(__file__).parent.parent
SCORED = "--score score --target bad"
FLAGS = {
    "discrimination": SCORED,
    "gains": SCORED,
    "roc_curve": SCORED,
    "cap_curve": SCORED,
    "psi": "--columns score --baseline-table baseline",
    "woe_table": "--target bad --features score --max-bins 10",
}
COMMANDS = {
    ROOT / "sql" / dialect / f"{metric}.sql": f"sql {metric} --dialect {dialect} {flags}"
    for dialect in every()
    for metric, flags in FLAGS.items()
} | {
    ROOT / "examples/dbt/models/monthly_discrimination.sql": (
        f"sql discrimination --dbt --dialect duckdb {SCORED} --by-month issued --higher good"
    )
}


def text_of(command: str) -> str:
    """What a command prints, under a comment that gives the command."""
    run = CliRunner().invoke(main, command, catch_exceptions=False)
    if run.exit_code:
        raise SystemExit(run.output)
    return f"-- sqlscore {command}\n{run.stdout}"


if __name__ == "__main__":
    for path, command in COMMANDS.items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text_of(command), encoding="utf-8")
