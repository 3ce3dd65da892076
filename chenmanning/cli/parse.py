"""Parse plain text, or fill in HEAD and DEPREL in CoNLL-U or CoNLL-X files."""

import argparse
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from chenmanning.cli.choosing import add_encoding_argument
from chenmanning.errors import UsageError

log = logging.getLogger(__name__)
_OPTIONS = ("beam", "nbest", "confidence", "keep_arcs", "retag", "format", "output_format", "encoding", "on_error")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="*", metavar="INPUT", help="files, gzipped or not, or folders; standard input if none or -")
    add("-m", "--model", help="a model file, or the folder of a training run (default: the English model)")
    add(
        "-o",
        "--output",
        default="-",
        metavar="OUT",
        help="a file, or a folder for several inputs; standard output if none",
    )
    add("-q", "--quiet", action="store_true", help="show only warnings and errors")
    add(
        "--on-error",
        choices=("stop", "skip"),
        default="stop",
        help="skip copies a malformed sentence through and goes on",
    )
    add(
        "--format",
        choices=("conll", "text", "lines", "tokens", "tagged"),
        help="CoNLL, running text, a sentence a line, the same with its tokens apart, or word/TAG (default: detected)",
    )
    add("--output-format", choices=("conllu", "jsonl"), help="default: jsonl if OUT ends in .jsonl, or else conllu")
    add("--retag", action="store_true", help="predict every tag, not only those that the input lacks")
    add_encoding_argument(parser)
    add = parser.add_argument_group("search").add_argument
    add("--beam", type=int, metavar="K", help="beam width; 1 is greedy (default: the model's own)")
    add("--nbest", type=int, metavar="N", help="write the N best distinct trees of each sentence, with scores")
    add("--confidence", action="store_true", help="add to MISC the probability that head and label are both right")
    add("--keep-arcs", action="store_true", help="keep the heads and labels in the input, and fill in those that are _")
    add = parser.add_argument_group("machine").add_argument
    add("--device", default="cpu", metavar="D", help="cpu (default), cuda, cuda:N or auto")
    add("--engine", choices=("compiled", "torch"), help="default: compiled on the CPU, torch on CUDA")
    add("--threads", type=int, metavar="N", help="default: all cores")
    add("--exact", action="store_true", help="keep precomputed rows in float32, not 16-bit integers")
    add("--no-precompute", action="store_true", help="compute first-layer rows at every step: slower, in less memory")
    add = parser.add_argument_group("cluster").add_argument
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler, or on worker processes here with `local`")
    add("--shard-size", type=float, default=64, metavar="MB", help="input for each task (default: 64)")
    add("--keep-shards", action="store_true", help="leave the result in OUT.shards/ instead of joining it")


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.parser import load

    if not 0.001 <= arguments.shard_size <= 4096:
        raise UsageError(f"--shard-size cannot be {arguments.shard_size}; give 0.001 to 4096 MB")
    inputs, machine = arguments.inputs or ["-"], (arguments.device, arguments.engine, arguments.threads)
    parser = load(arguments.model, *machine, arguments.exact, not arguments.no_precompute)
    options = {name: getattr(arguments, name) for name in _OPTIONS}
    if "-" in inputs and sys.stdin.isatty():
        log.info("reading from the keyboard; end it with Ctrl-D")
    with _progress(inputs, arguments.output, arguments.quiet) as progress:
        if arguments.scheduler:
            from chenmanning.cluster import parse_on_cluster

            shards = {"shard_bytes": int(arguments.shard_size * 2**20), "keep_shards": arguments.keep_shards}
            parse_on_cluster(
                parser, inputs, arguments.output, arguments.scheduler, progress=progress, **options, **shards
            )
        else:
            parser.parse_file(inputs, arguments.output, progress=progress, **options)


@contextmanager
def _progress(inputs: list[str], output: str, quiet: bool) -> Iterator[Callable[[int, int], None] | None]:
    """A bar, if there is a terminal for it that the trees are not going to."""
    if quiet or not sys.stderr.isatty() or (output == "-" and sys.stdout.isatty()):
        yield None
        return
    from tqdm import tqdm

    from chenmanning.runtime.jobs import plan

    sources, done = [job.source for job in plan(inputs, output)], 0
    sized = all(os.path.isfile(source) and not source.endswith(".gz") for source in sources)
    total = sum(map(os.path.getsize, sources)) if sized else None
    with tqdm(desc="parsing", total=total, unit="B", unit_scale=True) as bar:

        def advance(size: int, words: int) -> None:
            nonlocal done
            done += words
            bar.set_postfix_str(f"{done:,} words", refresh=False)
            bar.update(size if total is None else min(size, total - bar.n))

        yield advance
