"""Train a model on a treebank."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config", nargs="?", metavar="CONFIG", help="a YAML file, or a preset: default, fast, accurate, paper"
    )
    parser.add_argument(
        "settings", nargs="*", metavar="key=value", help="such as data.treebank=UD_Wolof-WTB output=runs/wolof"
    )
    parser.add_argument("--resume", action="store_true", help="go on with the stopped run in `output`")
    parser.add_argument("-q", "--quiet", action="store_true", help="show only warnings and errors")


def run(arguments: argparse.Namespace) -> None:
    import os

    from chenmanning.training.settings import load_config

    config, settings = arguments.config, arguments.settings
    if config and "=" in config and not os.path.isfile(config):
        config, settings = None, [config, *settings]
    load_config(config, settings)  # a typo is reported before the wait for torch

    from chenmanning.training.run import train

    train(config, settings, resume=arguments.resume, quiet=arguments.quiet)
