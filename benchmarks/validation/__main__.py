import argparse
from pathlib import Path

from benchmarks.validation import models, nulls, paper, passes, recovery, shapes

PARTS = [
    "recovery",
    "small-groups",
    "nulls",
    "small-nulls",
    "coverage",
    "shapes",
    "models",
    "paper",
]


def main() -> None:
    parser = argparse.ArgumentParser(description="Print the tables of docs/validation.md.")
    parser.add_argument("--part", action="append", choices=PARTS, help="by default, all")
    parser.add_argument("--studies", type=int, default=400, help="for all but the paper's")
    parser.add_argument("--trial", type=Path, help="the International Stroke Trial's CSV file")
    parser.add_argument("--out", type=Path, default=Path("build/simulation"))
    arguments = parser.parse_args()
    tables = {
        "recovery": lambda: recovery.rows(arguments.studies),
        "nulls": lambda: nulls.rows(arguments.studies, arguments.trial),
        "small-groups": lambda: passes.recovery_rows(arguments.studies),
        "small-nulls": lambda: passes.null_rows(arguments.studies),
        "coverage": lambda: passes.coverage_rows(arguments.studies),
        "shapes": lambda: shapes.rows(arguments.studies),
        "models": lambda: models.rows(arguments.studies),
        "paper": lambda: paper.rows(arguments.out),
    }
    for part in arguments.part or PARTS:
        for index, row in enumerate(tables[part]()):
            print("|", " | ".join(row), "|", flush=True)
            if index == 0:
                print("|" + "---|" * len(row))
        print()


if __name__ == "__main__":
    main()
