"""Describe a model."""

import argparse
import json


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "model", nargs="?", metavar="MODEL", help="english (default), english-accurate, a model file or a run's folder"
    )
    command.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> None:
    import yaml

    from chenmanning.model.storage import load_model

    summary = load_model(arguments.model).summary()
    if arguments.json:
        print(json.dumps(summary))
    else:
        print(yaml.safe_dump(summary, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100), end="")
