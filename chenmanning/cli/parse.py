"""Parse plain text, or fill in HEAD and DEPREL in CoNLL-U or CoNLL-X files."""

import argparse
import logging
import sys

from chenmanning.cli.options import add_encoding_argument, add_quiet_argument
from chenmanning.cli.progress import progress_bar
from chenmanning.errors import UsageError

log = logging.getLogger(__name__)
MEGABYTE = 2**20


def add_arguments(command: argparse.ArgumentParser) -> None:
    _add_file_arguments(command)
    _add_search_arguments(command)
    _add_machine_arguments(command)
    _add_cluster_arguments(command)


def _add_file_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "inputs", nargs="*", metavar="INPUT", help="files, gzipped or not, or folders; standard input if none or -"
    )
    command.add_argument(
        "-m", "--model", help="a model file, or the folder of a training run (default: the English model)"
    )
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
        help="skip copies a malformed sentence through and goes on",
    )
    command.add_argument(
        "--format",
        choices=("conll", "text", "lines", "tokens", "tagged"),
        help="CoNLL, running text, a sentence a line, the same with its tokens apart, or word/TAG (default: detected)",
    )
    command.add_argument(
        "--output-format", choices=("conllu", "jsonl"), help="default: jsonl if OUT ends in .jsonl, or else conllu"
    )
    command.add_argument("--retag", action="store_true", help="predict every tag, not only those that the input lacks")
    add_encoding_argument(command)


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

    if not 0.001 <= arguments.shard_size <= 4096:
        raise UsageError(f"--shard-size cannot be {arguments.shard_size}; give 0.001 to 4096 MB")
    parser = load(
        arguments.model,
        device=arguments.device,
        engine=arguments.engine,
        threads=arguments.threads,
        exact=arguments.exact,
        precompute=not arguments.no_precompute,
    )
    inputs = arguments.inputs or ["-"]
    if "-" in inputs and sys.stdin.isatty():
        log.info("reading from the keyboard; end it with Ctrl-D")

    options = {
        "beam": arguments.beam,
        "nbest": arguments.nbest,
        "confidence": arguments.confidence,
        "keep_arcs": arguments.keep_arcs,
        "retag": arguments.retag,
        "format": arguments.format,
        "output_format": arguments.output_format,
        "encoding": arguments.encoding,
        "on_error": arguments.on_error,
    }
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
