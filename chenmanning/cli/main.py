"""The `chenmanning` command. Results go to standard output, and everything else to standard error."""

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence

from chenmanning import __version__
from chenmanning.cli import (
    ambiguity,
    check,
    convert,
    draw,
    evaluate,
    grammar,
    info,
    oracle,
    parse,
    replay,
    trace,
    train,
    vote,
)
from chenmanning.cli.allocator import keep_freed_memory
from chenmanning.cli.messages import log, showing_messages
from chenmanning.errors import Error, UsageError

COMMANDS = {
    "train": train,
    "parse": parse,
    "evaluate": evaluate,
    "vote": vote,
    "info": info,
    "check": check,
    "convert": convert,
    "trace": trace,
    "draw": draw,
    "oracle": oracle,
    "replay": replay,
    "ambiguity": ambiguity,
    "grammar": grammar,
}

COMPILING = "compiling the parts that this job is the first to use; they are kept for later runs"
# How long torch's threads spin while they wait for each other. With the default, one busy core makes training crawl.
SHORT_SPIN = "3000"

# Exit statuses.
SUCCESS = 0
BAD_INPUT = 1
BAD_USAGE = 2
INTERRUPTED = 130


def argument_parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """That of the whole program, and each command's by its name."""
    program = argparse.ArgumentParser("chenmanning", description="A fast neural transition-based dependency parser.")
    program.add_argument("--version", action="version", version=f"chenmanning {__version__}")
    subparsers = program.add_subparsers(dest="command", metavar="COMMAND", required=True)
    commands = {}
    for name, module in COMMANDS.items():
        commands[name] = subparsers.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(commands[name])
    return program, commands


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    program, commands = argument_parsers()
    if not words or words[0] not in commands:
        program.parse_args(words)  # exits with help or an error
    name, *rest = words
    # Options may stand between a command's files. argparse allows that only in a parser that has no subcommands.
    arguments = commands[name].parse_intermixed_args(rest)
    with showing_messages(quiet=getattr(arguments, "quiet", False)):
        return _run_command(name, arguments)


def _run_command(name: str, arguments: argparse.Namespace) -> int:
    """Whatever a user can fix ends in one line and an exit status, not a traceback."""
    try:
        from chenmanning.native.jit import on_first_compile

        with on_first_compile(lambda: log.info(COMPILING)):
            status = COMMANDS[name].run(arguments)
        sys.stdout.flush()
        return SUCCESS if status is None else status
    except BrokenPipeError:  # the reader has all that it wants, as `head` does
        _drop_output()
        return SUCCESS
    except UsageError as error:
        log.error(error)
        return BAD_USAGE
    except Error as error:
        log.error(error)
        return BAD_INPUT
    except OSError as error:
        path = error.filename or "<stdout>"
        log.error(f"{path}: {error.strerror}; check the path, its permissions and the free space")
        _drop_output()
        return BAD_INPUT
    except MemoryError:
        log.error("out of memory; use fewer threads, a narrower beam or a smaller network")
        return BAD_INPUT
    except KeyboardInterrupt:
        log.error("stopped; add --resume to the same command to go on" if name == "train" else "stopped")
        return INTERRUPTED


def _drop_output() -> None:
    """Python flushes standard output as it exits, and would fail again."""
    if sys.stdout is sys.__stdout__:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, 1)  # the descriptor of standard output


def run() -> None:
    """The entry point: `main`, with settings that are right only for a process of our own."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's BLAS goes unused, and its threads cost time to start
    if "OMP_WAIT_POLICY" not in os.environ:
        os.environ.setdefault("GOMP_SPINCOUNT", SHORT_SPIN)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a half-written draft is cleared away
    sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    gc.set_threshold(200_000)  # imports make many objects and no garbage
    if sys.argv[1:2] in (["parse"], ["train"]):
        keep_freed_memory()
    status = main()
    gc.freeze()  # spares a last collection
    sys.exit(status)
