"""List every problem in a treebank, with its size, tags, labels and crossing arcs."""

import argparse
import json
from typing import Any

from chenmanning.cli.options import add_encoding_argument

MAX_KINDS = 12  # shown of the tags or labels


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("input", nargs="?", default="-", metavar="FILE", help="CoNLL; standard input if none")
    command.add_argument("--json", action="store_true", help="print one JSON object, with every tag and label")
    add_encoding_argument(command)


def run(arguments: argparse.Namespace) -> int:
    from chenmanning.evaluation.checking import check

    report = check(arguments.input, arguments.encoding)
    if arguments.json:
        print(json.dumps(report.as_dict()))
    else:
        _print_report(report.as_dict())
    return 1 if report.problems else 0


def _print_report(report: dict[str, Any]) -> None:
    from chenmanning.drawing.characters import printable

    for problem in report["problems"]:
        print(printable(problem))
    for name, value in report.items():
        if name == "problems":
            print(f"problems: {len(value):,}")
        elif isinstance(value, dict):
            print(printable(f"{name}: {_summary(value)}"))
        else:
            print(f"{name.replace('_', ' ')}: {value:,}")


def _summary(counts: dict[str, int]) -> str:
    """Such as `2 kinds (NOUN 7, VERB 3)`. The commonest come first in `counts`."""
    if not counts:
        return "0 kinds"
    items = [f"{kind} {count:,}" for kind, count in counts.items()]
    if len(items) > MAX_KINDS:
        items = [*items[:MAX_KINDS], "…"]
    return f"{len(counts):,} kinds ({', '.join(items)})"
