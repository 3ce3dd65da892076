"""The `chenmanning` command. Results go to standard output, and everything else to standard error."""

import argparse
import ctypes
import gc
import io
import logging
import os
import signal
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from chenmanning import __version__
from chenmanning.cli import evaluation, models, parse, teaching
from chenmanning.errors import Error, UsageError

log = logging.getLogger("chenmanning")

# For each command: the function that declares its arguments, and the one that runs it.
COMMANDS = {
    "train": (models.add_train_arguments, models.run_train),
    "parse": (parse.add_parse_arguments, parse.run_parse),
    "evaluate": (evaluation.add_evaluate_arguments, evaluation.run_evaluate),
    "vote": (evaluation.add_vote_arguments, evaluation.run_vote),
    "info": (models.add_info_arguments, models.run_info),
    "compile": (models.add_compile_arguments, models.run_compile),
    "check": (evaluation.add_check_arguments, evaluation.run_check),
    "convert": (models.add_convert_arguments, models.run_convert),
    "trace": (teaching.add_trace_arguments, teaching.run_trace),
    "draw": (teaching.add_draw_arguments, teaching.run_draw),
    "oracle": (teaching.add_oracle_arguments, teaching.run_oracle),
    "replay": (teaching.add_replay_arguments, teaching.run_replay),
    "ambiguity": (teaching.add_ambiguity_arguments, teaching.run_ambiguity),
    "grammar": (teaching.add_grammar_arguments, teaching.run_grammar),
}

COMPILING = "compiling the parts that this job is the first to use; they are kept for later runs"
# How long torch's threads spin while they wait for each other. With the default, one busy core makes training crawl.
SHORT_SPIN = "3000"

# Exit statuses.
SUCCESS = 0
BAD_INPUT = 1
BAD_USAGE = 2
INTERRUPTED = 130

# The parameters of glibc's `mallopt`, from malloc.h.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3
_ARENA_MAX = -8


def argument_parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """Return the program's argument parser, and each command's parser by name."""
    program = argparse.ArgumentParser("chenmanning", description="A fast neural transition-based dependency parser.")
    program.add_argument("--version", action="version", version=f"chenmanning {__version__}")
    subparsers = program.add_subparsers(dest="command", metavar="COMMAND", required=True)
    commands = {}
    for name, (add_arguments, run_command) in COMMANDS.items():
        summary = run_command.__doc__
        commands[name] = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        add_arguments(commands[name])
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
    with _log_to_stderr(quiet=getattr(arguments, "quiet", False)):
        return _run_command(name, arguments)


def _run_command(name: str, arguments: argparse.Namespace) -> int:
    """Run a command and return its exit status. An error that a user can fix gets one line, and no traceback."""
    _, run_command = COMMANDS[name]
    try:
        from chenmanning.native.jit import on_first_compile

        with on_first_compile(lambda: log.info(COMPILING)):
            status = run_command(arguments)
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
    """Point standard output at the null device, since Python flushes it on exit and that would fail again."""
    if sys.stdout is sys.__stdout__:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, 1)  # the descriptor of standard output


def run() -> None:
    """Run `main` as the entry point, with settings that are right only if the whole process is ours."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's BLAS goes unused, and its threads cost time to start
    if "OMP_WAIT_POLICY" not in os.environ:
        os.environ.setdefault("GOMP_SPINCOUNT", SHORT_SPIN)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a half-written temporary file is cleared away
    if isinstance(sys.stdout, io.TextIOWrapper):  # a notebook has a stream of its own
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    gc.set_threshold(200_000)  # imports make many objects and no garbage
    if sys.argv[1:2] in (["parse"], ["train"]):
        keep_freed_memory()
    status = main()
    gc.freeze()  # avoids a needless garbage collection at exit
    sys.exit(status)


@contextmanager
def _log_to_stderr(quiet: bool) -> Iterator[None]:
    """Show the package's log on standard error, or with `quiet` only its warnings and errors, and then restore it."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    old_level = log.level
    log.addHandler(handler)
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(old_level)


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        message = "".join(_escaped_if_control(character) for character in record.getMessage())
        if record.levelno >= logging.WARNING:
            return f"{record.levelname.lower()}: {message}"
        return message


def _escaped_if_control(character: str) -> str:
    """Return a control character as an escape. Messages quote the input, which must not control the terminal."""
    if unicodedata.category(character) == "Cc":
        return repr(character).strip("'")
    return character


def keep_freed_memory() -> None:
    """Tell glibc's allocator to keep freed memory for reuse. With any other C library, do nothing.

    Each block of input allocates and frees tens of megabytes of arrays. By default, a worker thread's heap hands that
    memory back to the system at once, and then pays a page fault for each page that it takes again.
    """
    if sys.platform != "linux":
        return
    library = ctypes.CDLL(None)
    if not hasattr(library, "gnu_get_libc_version"):
        return
    library.mallopt(_ARENA_MAX, 1)  # threads allocate mostly while they hold the GIL, so they can share a heap
    library.mallopt(_MMAP_THRESHOLD, 4 << 20)  # larger arrays are tables, whose old copies would leave holes
    library.mallopt(_TRIM_THRESHOLD, 128 << 20)
