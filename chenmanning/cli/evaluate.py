"""Score a parse against gold trees."""

import argparse
import json

from chenmanning.cli.options import add_encoding_argument

MIN_NAME_WIDTH = 20
COLUMN_WIDTH = 11
_HEADINGS = {"uas": "UAS", "las": "LAS", "f1": "F1"}


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("gold", metavar="GOLD", help="the file with the right trees")
    command.add_argument("system", metavar="SYSTEM", help="the parse of the same text, or - for standard input")
    command.add_argument("--json", action="store_true", help="print one JSON object with every score and table")
    command.add_argument("--brief", action="store_true", help="leave out the tables by label and length")
    add_encoding_argument(command)


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.evaluation.scoring import evaluate

    scores = evaluate(arguments.gold, arguments.system, arguments.encoding)
    if arguments.json:
        print(json.dumps(scores.as_dict()))
        return
    attachment = {
        "all words": {"uas": scores.uas, "las": scores.las},
        "without punctuation": {"uas": scores.uas_no_punct, "las": scores.las_no_punct},
        "exact match": {"uas": scores.exact_unlabelled, "las": scores.exact_labelled},
        "root": {"uas": scores.root},
    }
    official = {metric: {"f1": value} for metric, value in scores.official.items()}
    print(f"{scores.words:,} words in {scores.sentences:,} sentences")
    _print_table("", attachment)
    _print_table("CoNLL 2018", official)
    if not arguments.brief:
        _print_table("label", scores.by_label)
        _print_table("arc length", scores.by_arc_length)
        _print_table("sentence length", scores.by_sentence_length)


def _print_table(title: str, rows: dict[str, dict[str, float]]) -> None:
    """The first row's keys are the headings."""
    from chenmanning.drawing.characters import printable

    rows = {printable(name): row for name, row in rows.items()}
    name_width = max(MIN_NAME_WIDTH, *map(len, rows))
    first_row = next(iter(rows.values()))
    headings = [_HEADINGS.get(key, key) for key in first_row]
    print()
    print(_line(title, name_width, headings))
    for name, row in rows.items():
        print(_line(name, name_width, [_number(value) for value in row.values()]))


def _line(name: str, name_width: int, cells: list[str]) -> str:
    return name.ljust(name_width) + "".join(cell.rjust(COLUMN_WIDTH) for cell in cells)


def _number(value: float) -> str:
    """A count, or a percentage."""
    return f"{value:,}" if isinstance(value, int) else f"{value:.2f}"
