"""Score a parse against gold trees."""

import argparse
import json

from chenmanning.cli.choosing import add_encoding_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("gold", metavar="GOLD", help="the file with the right trees")
    parser.add_argument("system", metavar="SYSTEM", help="the parse of the same text, or - for standard input")
    parser.add_argument("--json", action="store_true", help="print one JSON object with every score and table")
    parser.add_argument("--brief", action="store_true", help="leave out the tables by label and length")
    add_encoding_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.evaluation.scoring import evaluate

    scores = evaluate(arguments.gold, arguments.system, arguments.encoding)
    if arguments.json:
        print(json.dumps(scores.as_dict()))
        return
    rows = {
        "all words": {"uas": scores.uas, "las": scores.las},
        "without punctuation": {"uas": scores.uas_no_punct, "las": scores.las_no_punct},
        "exact match": {"uas": scores.exact_unlabelled, "las": scores.exact_labelled},
        "root": {"uas": scores.root},
    }
    print(f"{scores.words:,} words in {scores.sentences:,} sentences")
    _print_table("", rows)
    _print_table("CoNLL 2018", {name: {"f1": value} for name, value in scores.official.items()})
    if not arguments.brief:
        _print_table("label", scores.by_label)
        _print_table("arc length", scores.by_arc_length)
        _print_table("sentence length", scores.by_sentence_length)


def _print_table(title: str, rows: dict[str, dict[str, float]]) -> None:
    from chenmanning.drawing.layout import printable

    rows = {printable(name): row for name, row in rows.items()}
    width = max(20, *map(len, rows))
    names = [name.upper() if name in ("uas", "las", "f1") else name for name in next(iter(rows.values()))]
    print(f"\n{title:{width}}" + "".join(f"{name:>11}" for name in names))
    for name, row in rows.items():
        print(f"{name:{width}}" + "".join(f"{v:11,}" if isinstance(v, int) else f"{v:11.2f}" for v in row.values()))
