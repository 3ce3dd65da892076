"""Train a model on a treebank."""

import argparse
import os

from chenmanning.cli.choosing import add_encoding_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config", nargs="?", metavar="CONFIG", help="a YAML file, or a preset: default, fast, accurate, paper, sparse"
    )
    parser.add_argument(
        "settings", nargs="*", metavar="key=value", help="such as data.treebank=UD_Wolof-WTB output=runs/wolof"
    )
    parser.add_argument("--resume", action="store_true", help="go on with the stopped run in `output`")
    parser.add_argument("-q", "--quiet", action="store_true", help="show only warnings and errors")
    add_encoding_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.config.loading import load_config

    config, settings = arguments.config, arguments.settings
    if config and "=" in config and not os.path.isfile(config):
        config, settings = None, [config, *settings]
    settings += [f"data.encoding={arguments.encoding}"] if arguments.encoding else []
    load_config(config, settings)  # a typo is reported before the wait for torch

    from chenmanning.training.run import train

    train(config, settings, resume=arguments.resume, quiet=arguments.quiet)
