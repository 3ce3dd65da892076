"""The command `parse`, with its progress bar."""

import argparse
import logging
import os
import re
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from chenmanning.cli.options import add_encoding_argument, add_quiet_argument
from chenmanning.errors import InputError, UsageError

log = logging.getLogger(__name__)
MEGABYTE = 2**20
MAX_CHARACTERS_SHOWN = 200  # an error quotes at most this much of an argument
_LIKE_A_PATH = re.compile(r"\.\w{1,8}$|^[.~]*/|^\S*[/\\]\S*$|/$")


def add_parse_arguments(command: argparse.ArgumentParser) -> None:
    _add_file_arguments(command)
    _add_document_arguments(command)
    _add_search_arguments(command)
    _add_machine_arguments(command)
    _add_cluster_arguments(command)


def _add_file_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "inputs", nargs="*", metavar="INPUT", help="files, compressed or not, or folders; standard input if none or -"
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
    command.add_argument("--one-file", action="store_true", help="write several inputs to the one file OUT")
    add_quiet_argument(command)
    command.add_argument(
        "--on-error",
        choices=("stop", "skip"),
        default="stop",
        help="skip copies a malformed sentence through, or passes over a bad row, and goes on",
    )
    command.add_argument(
        "--format",
        choices=("conll", "text", "lines", "tokens", "tagged", "subtitles", "csv", "tsv", "jsonl", "parquet"),
        help="CoNLL, running text, a sentence a line, the same with its tokens apart, word/TAG, "
        "SubRip or WebVTT, or a document in each row (default: detected)",
    )
    command.add_argument(
        "--output-format", choices=("conllu", "jsonl", "parquet"), help="default: as OUT is named, or else conllu"
    )
    command.add_argument("--retag", action="store_true", help="predict every tag, not only those that the input lacks")
    command.add_argument(
        "--blank-deps", action="store_true", help="empty DEPS and drop empty nodes, which may contradict the new trees"
    )
    add_encoding_argument(command)


def _add_document_arguments(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("tables, JSON Lines and Parquet")
    group.add_argument("--text-field", metavar="NAME", help="the column or key that holds the text (default: text)")
    group.add_argument(
        "--id-field", metavar="NAME", help="that of the document's id (default: id, or else the row's number)"
    )
    group.add_argument(
        "--quoting",
        choices=("double", "backslash", "none"),
        help="how a table writes a quote inside a cell (default: detected)",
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


def run_parse(arguments: argparse.Namespace) -> None:
    """Parse plain text, tables or JSON Lines, or fill in HEAD and DEPREL in CoNLL-U or CoNLL-X files."""
    from chenmanning.parser import load
    from chenmanning.runtime.jobs import TypedText
    from chenmanning.runtime.options import options_among

    if not 0.001 <= arguments.shard_size <= 4096:
        raise UsageError(f"--shard-size cannot be {arguments.shard_size}; give 0.001 to 4096 MB")
    if arguments.one_file and arguments.scheduler:
        raise UsageError("a cluster writes a file for each input; leave out --one-file, and join them afterwards")
    _check_inputs(arguments)
    parser = load(
        arguments.model,
        device=arguments.device,
        engine=arguments.engine,
        threads=arguments.threads,
        exact=arguments.exact,
        precompute=not arguments.no_precompute,
    )
    options = options_among(vars(arguments))
    if arguments.text is not None:
        options["format"] = arguments.format or "text"
        options["encoding"] = None  # the argument has been decoded already
        parser.parse_file(TypedText(arguments.text.encode(errors="surrogateescape")), arguments.output, **options)
        return

    inputs = arguments.inputs or ["-"]
    if "-" in inputs and sys.stdin and sys.stdin.isatty():
        log.info("reading from the keyboard; end it with Ctrl-D")
    with _progress_bar(inputs, arguments.output, arguments.quiet) as progress:
        if arguments.scheduler:
            from chenmanning.cluster import parse_on_cluster

            del options["one_file"]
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
    """Refuse --text together with files or a cluster, and suggest --text for a sentence given in place of a file."""
    inputs = arguments.inputs
    if arguments.text is not None:
        if inputs:
            raise UsageError(f"--text takes the place of inputs such as {inputs[0]!r}; put the whole text in quotes")
        if arguments.scheduler:
            raise UsageError("--text needs no cluster; leave out --scheduler")
    elif _are_words(inputs):
        text = " ".join(inputs)
        if len(text) <= MAX_CHARACTERS_SHOWN and text.isprintable():
            joint = "=" if text.startswith("-") else " "
            raise InputError(f"{inputs[0]}: no such file; to parse it as text, use --text{joint}{shlex.quote(text)}")
        raise InputError(f"{inputs[0][:MAX_CHARACTERS_SHOWN]}: no such file; to parse it as text, put --text before it")


def _are_words(inputs: list[str]) -> bool:
    """Return whether the arguments are more likely a text, in quotes or not, than mistyped paths."""
    if any(word == "-" or os.path.lexists(word) or _LIKE_A_PATH.search(word) for word in inputs):
        return False
    text = " ".join(inputs)
    return len(text.split()) > 1 or text.endswith((".", "!", "?", "。", "！", "？"))


@contextmanager
def _progress_bar(inputs: list[str], output: str, quiet: bool) -> Iterator[Callable[[int, int], None] | None]:
    """Show a progress bar and yield its callback, or yield None if there is no terminal that is free to show it."""
    trees_on_terminal = output == "-" and sys.stdout.isatty()
    if quiet or trees_on_terminal or not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    from chenmanning.runtime.jobs import likely_input_bytes

    total_bytes = likely_input_bytes(inputs, output)
    words_done = 0
    with tqdm(desc="parsing", total=total_bytes, unit="B", unit_scale=True) as bar:

        def advance(size: int, words: int) -> None:
            nonlocal words_done
            words_done += words
            bar.set_postfix_str(f"{words_done:,} words", refresh=False)
            if total_bytes is not None:
                size = min(size, total_bytes - int(bar.n))  # the bar must not run past its end
            bar.update(size)

        yield advance
