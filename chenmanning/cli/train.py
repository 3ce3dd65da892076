"""Train a model on a treebank."""

import argparse
import os

from chenmanning.cli.options import add_encoding_argument, add_quiet_argument


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "config",
        nargs="?",
        metavar="CONFIG",
        help="a YAML file, or a preset: pipeline, default, fast, accurate, bilstm, bilstm-pipeline, transformer, "
        "transformer-pipeline, distilled, paper, sparse, english, english-accurate, english-teacher",
    )
    command.add_argument(
        "settings", nargs="*", metavar="key=value", help="such as data.treebank=UD_Wolof-WTB output=runs/wolof"
    )
    command.add_argument("--resume", action="store_true", help="go on with the stopped run in `output`")
    add_quiet_argument(command)
    add_encoding_argument(command)


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.config.loading import load_config

    config = arguments.config
    settings = list(arguments.settings)
    if config and "=" in config and not os.path.isfile(config):
        # No config is named, and argparse has taken the first setting for one.
        settings.insert(0, config)
        config = None
    if arguments.encoding:
        settings.append(f"data.encoding={arguments.encoding}")
    load_config(config, settings)  # a typo is reported before the wait for torch

    from chenmanning.training.run import train

    train(config, settings, resume=arguments.resume, quiet=arguments.quiet)
