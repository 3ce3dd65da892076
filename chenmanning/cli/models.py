"""The commands that work on a model: `train`, `info`, `compile`, and `convert`, which also converts treebanks."""

import argparse
import json
import logging
import os
from collections import Counter

from chenmanning.cli.options import add_encoding_argument, add_output_argument, add_quiet_argument
from chenmanning.errors import UsageError
from chenmanning.files import open_output

log = logging.getLogger(__name__)


def add_train_arguments(command: argparse.ArgumentParser) -> None:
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


def run_train(arguments: argparse.Namespace) -> None:
    """Train a model on a treebank."""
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


def add_info_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "model", nargs="?", metavar="MODEL", help="english (default), english-accurate, a model file or a run's folder"
    )
    command.add_argument("--json", action="store_true", help="print one JSON object")


def run_info(arguments: argparse.Namespace) -> None:
    """Describe a model."""
    import yaml

    from chenmanning.model.storage import load_model

    summary = load_model(arguments.model).summary()
    if arguments.json:
        print(json.dumps(summary))
    else:
        print(yaml.safe_dump(summary, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100), end="")


def add_compile_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "-m",
        "--model",
        action="append",
        default=[],
        help="a model to compile for; repeat it for more (default: bundled)",
    )
    command.add_argument("--this-cpu", action="store_true", help="compile for this very CPU, and not for any like it")
    add_quiet_argument(command)


def run_compile(arguments: argparse.Namespace) -> None:
    """Compile all that parsing needs now, so that no later run waits for it."""
    from chenmanning.precompile import precompile

    log.info("compiling whatever is missing; that can take a few minutes")
    files = precompile(arguments.model, for_host=arguments.this_cpu)
    for folder, count in Counter(file.parent for file in files).items():
        log.info(f"{count} kernels are in {folder}")


def add_convert_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "input", metavar="FILE", help="Penn Treebank style trees, or a CoreNLP model; told by its content"
    )
    command.add_argument(
        "--heads", default="english", metavar="TABLE", help="for trees: a YAML head table (default: english)"
    )
    command.add_argument(
        "--tags", choices=("upos", "xpos"), help="for a model: the column that it reads (default: by its tags)"
    )
    add_encoding_argument(command)
    add_output_argument(command)


def run_convert(arguments: argparse.Namespace) -> None:
    """Turn bracketed constituency trees into CoNLL-U, or a CoreNLP parser model into one of ours."""
    from chenmanning.model.corenlp import import_corenlp, is_corenlp
    from chenmanning.teaching.brackets import convert_brackets

    if is_corenlp(arguments.input):
        if arguments.output == "-":
            raise UsageError("a model needs a file to go to; add -o model.safetensors")
        import_corenlp(arguments.input, arguments.output, arguments.tags)
        return
    with open_output(arguments.output) as out:
        for tree in convert_brackets(arguments.input, arguments.heads, arguments.encoding):
            out.write(str(tree).encode())
