"""The `chenmanning` command. Results go to standard output, and everything else to standard error."""

import argparse
import gc
import logging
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
from chenmanning.errors import Error, UsageError

COMMANDS = {
    module.__name__.rpartition(".")[2]: module
    for module in (train, parse, evaluate, vote, info, check, convert, trace, draw, oracle, replay, ambiguity, grammar)
}
log = logging.getLogger("chenmanning")


class _Messages(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        # Messages quote users' text, which must not drive their terminal.
        return prefix + "".join(
            c if c >= " " and not "\x7f" <= c <= "\x9f" else repr(c)[1:-1] for c in record.getMessage()
        )


def argument_parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    top = argparse.ArgumentParser("chenmanning", description="A fast neural transition-based dependency parser.")
    top.add_argument("--version", action="version", version=f"chenmanning {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module in COMMANDS.items():
        module.add_arguments(
            commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        )
    return top, dict(commands.choices)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return 0, 1 for bad input, or 2 for bad usage."""
    words = list(sys.argv[1:] if argv is None else argv)
    top, commands = argument_parsers()
    if not words or words[0] not in commands:
        top.parse_args(words)  # exits with help or an error
    arguments = commands[words[0]].parse_intermixed_args(words[1:])
    handler, level = logging.StreamHandler(sys.stderr), log.level
    handler.setFormatter(_Messages())
    log.addHandler(handler)
    log.setLevel(logging.WARNING if getattr(arguments, "quiet", False) else logging.INFO)
    try:
        from chenmanning.native.jit import on_first_compile

        with on_first_compile(lambda: log.info("compiling for this machine; the result is kept for later runs")):
            status = COMMANDS[words[0]].run(arguments)
        sys.stdout.flush()
        return status or 0
    except BrokenPipeError:  # the reader has all that it wants, as `head` does
        _drop_output()
        return 0
    except Error as error:
        log.error(error)
        return 2 if isinstance(error, UsageError) else 1
    except OSError as error:
        log.error(
            f"{error.filename or '<stdout>'}: {error.strerror}; check the path, its permissions and the free space"
        )
        _drop_output()
        return 1
    except MemoryError:
        log.error("out of memory; use fewer threads, a narrower beam or a smaller network")
        return 1
    except KeyboardInterrupt:
        log.error("stopped" + ("; add --resume to the same command to go on" if words[0] == "train" else ""))
        return 130
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _drop_output() -> None:
    """Python flushes standard output as it exits, and would fail again."""
    if sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def run() -> None:
    """The entry point: `main`, with settings that are right only for a process of our own."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's BLAS goes unused, and its threads cost time to start
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a half-written draft is cleared away
    sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    gc.set_threshold(200_000)  # imports make many objects and no garbage
    status = main()
    gc.freeze()  # spares a last collection
    sys.exit(status)
