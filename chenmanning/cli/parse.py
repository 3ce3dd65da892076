"""Parse plain text, tables or JSON Lines, or fill in HEAD and DEPREL in CoNLL-U or CoNLL-X files."""

import argparse
import logging
import os
import re
import shlex
import sys

from chenmanning.cli.options import add_encoding_argument, add_quiet_argument
from chenmanning.cli.progress import progress_bar
from chenmanning.errors import InputError, UsageError

log = logging.getLogger(__name__)
MEGABYTE = 2**20
LONGEST_TEXT_SHOWN = 200  # characters
_LIKE_A_PATH = re.compile(r"\.\w{1,8}$|^[.~]*/|^\S*[/\\]\S*$|/$")


def add_arguments(command: argparse.ArgumentParser) -> None:
    _add_file_arguments(command)
    _add_document_arguments(command)
    _add_search_arguments(command)
    _add_machine_arguments(command)
    _add_cluster_arguments(command)


def _add_file_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "inputs", nargs="*", metavar="INPUT", help="files, gzipped or not, or folders; standard input if none or -"
    )
    command.add_argument("--text", help="parse this text, in place of any INPUT")
    command.add_argument("-m", "--model", help="english (default), english-accurate, a model file or a run's folder")
    command.add_argument(
        "-o",
        "--output",
        default="-",
        metavar="OUT",
        help="a file, or a folder for several inputs; standard output if none",
    )
    add_quiet_argument(command)
    command.add_argument(
        "--on-error",
        choices=("stop", "skip"),
        default="stop",
        help="skip copies a malformed sentence through, or passes over a bad row, and goes on",
    )
    command.add_argument(
        "--format",
        choices=("conll", "text", "lines", "tokens", "tagged", "csv", "tsv", "jsonl"),
        help="CoNLL, running text, a sentence a line, the same with its tokens apart, word/TAG, "
        "or a document in each row (default: detected)",
    )
    command.add_argument(
        "--output-format", choices=("conllu", "jsonl"), help="default: jsonl if OUT ends in .jsonl, or else conllu"
    )
    command.add_argument("--retag", action="store_true", help="predict every tag, not only those that the input lacks")
    command.add_argument(
        "--blank-deps", action="store_true", help="empty DEPS and drop empty nodes, which may contradict the new trees"
    )
    add_encoding_argument(command)


def _add_document_arguments(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("tables and JSON Lines")
    group.add_argument("--text-field", metavar="NAME", help="the column or key that holds the text (default: text)")
    group.add_argument(
        "--id-field", metavar="NAME", help="that of the document's id (default: id, or else the row's number)"
    )


def _add_search_arguments(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("search")
    group.add_argument("--beam", type=int, metavar="K", help="beam width; 1 is greedy (default: the model's own)")
    group.add_argument(
        "--nbest", type=int, metavar="N", help="write the N best distinct trees of each sentence, with scores"
    )
    group.add_argument(
        "--confidence", action="store_true", help="add to MISC the probability that head and label are both right"
    )
    group.add_argument(
        "--keep-arcs", action="store_true", help="keep the heads and labels in the input, and fill in those that are _"
    )


def _add_machine_arguments(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("machine")
    group.add_argument("--device", default="cpu", metavar="D", help="cpu (default), cuda, cuda:N or auto")
    group.add_argument("--engine", choices=("compiled", "torch"), help="default: compiled on the CPU, torch on CUDA")
    group.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    group.add_argument("--exact", action="store_true", help="keep precomputed rows in float32, not 16-bit integers")
    group.add_argument(
        "--no-precompute", action="store_true", help="compute first-layer rows at every step: slower, in less memory"
    )


def _add_cluster_arguments(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("cluster")
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask scheduler, or on worker processes here with `local`"
    )
    group.add_argument("--shard-size", type=float, default=64, metavar="MB", help="input for each task (default: 64)")
    group.add_argument(
        "--keep-shards", action="store_true", help="leave the result in OUT.shards/ instead of joining it"
    )


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.parser import load
    from chenmanning.runtime.jobs import TypedText

    if not 0.001 <= arguments.shard_size <= 4096:
        raise UsageError(f"--shard-size cannot be {arguments.shard_size}; give 0.001 to 4096 MB")
    _check_inputs(arguments)
    parser = load(
        arguments.model,
        device=arguments.device,
        engine=arguments.engine,
        threads=arguments.threads,
        exact=arguments.exact,
        precompute=not arguments.no_precompute,
    )
    options = {
        "beam": arguments.beam,
        "nbest": arguments.nbest,
        "confidence": arguments.confidence,
        "keep_arcs": arguments.keep_arcs,
        "retag": arguments.retag,
        "format": arguments.format,
        "output_format": arguments.output_format,
        "encoding": arguments.encoding,
        "blank_deps": arguments.blank_deps,
        "on_error": arguments.on_error,
        "text_field": arguments.text_field,
        "id_field": arguments.id_field,
    }
    if arguments.text is not None:
        options["format"] = arguments.format or "text"
        options["encoding"] = None  # the argument has been decoded already
        parser.parse_file(TypedText(arguments.text.encode(errors="surrogateescape")), arguments.output, **options)
        return

    inputs = arguments.inputs or ["-"]
    if "-" in inputs and sys.stdin.isatty():
        log.info("reading from the keyboard; end it with Ctrl-D")
    with progress_bar(inputs, arguments.output, arguments.quiet) as progress:
        if arguments.scheduler:
            from chenmanning.cluster import parse_on_cluster

            parse_on_cluster(
                parser,
                inputs,
                arguments.output,
                scheduler=arguments.scheduler,
                shard_bytes=int(arguments.shard_size * MEGABYTE),
                keep_shards=arguments.keep_shards,
                progress=progress,
                **options,
            )
        else:
            parser.parse_file(inputs, arguments.output, progress=progress, **options)


def _check_inputs(arguments: argparse.Namespace) -> None:
    inputs = arguments.inputs
    if arguments.text is not None:
        if inputs:
            raise UsageError(f"--text takes the place of inputs such as {inputs[0]!r}; put the whole text in quotes")
        if arguments.scheduler:
            raise UsageError("--text needs no cluster; leave out --scheduler")
    elif _are_words(inputs):
        text = " ".join(inputs)
        if len(text) <= LONGEST_TEXT_SHOWN and text.isprintable():
            joint = "=" if text.startswith("-") else " "
            raise InputError(f"{inputs[0]}: no such file; to parse it as text, use --text{joint}{shlex.quote(text)}")
        raise InputError(f"{inputs[0][:LONGEST_TEXT_SHOWN]}: no such file; to parse it as text, put --text before it")


def _are_words(inputs: list[str]) -> bool:
    """They are more likely a text, in quotes or not, than mistyped paths."""
    if any(word == "-" or os.path.lexists(word) or _LIKE_A_PATH.search(word) for word in inputs):
        return False
    text = " ".join(inputs)
    return len(text.split()) > 1 or text.endswith((".", "!", "?", "。", "！", "？"))
