"""List every problem in a treebank, with its size, tags, labels and crossing arcs."""

import argparse
import json

from chenmanning.cli.choosing import add_encoding_argument

SHOWN = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", nargs="?", default="-", metavar="FILE", help="CoNLL; standard input if none")
    parser.add_argument("--json", action="store_true", help="print one JSON object, with every tag and label")
    add_encoding_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    from chenmanning.drawing.layout import printable
    from chenmanning.evaluation.checking import check

    report = check(arguments.input, arguments.encoding).as_dict()
    if arguments.json:
        print(json.dumps(report))
    else:
        for line in report["problems"]:
            print(printable(line))
        for name, value in (report | {"problems": len(report["problems"])}).items():
            if isinstance(value, dict):
                common = [f"{item} {count:,}" for item, count in list(value.items())[:SHOWN]] + ["…"] * (
                    len(value) > SHOWN
                )
                print(printable(f"{name}: {len(value):,} kinds" + (f" ({', '.join(common)})" if value else "")))
            else:
                print(f"{name.replace('_', ' ')}: {value:,}")
    return 1 if report["problems"] else 0
