"""Compiling kernels ahead of their first use, for `chenmanning compile` and for the wheel.

There is no list of kernels. Every way of parsing is run on a few sentences, and that compiles what it needs, with the
very types that it passes. A *task* is all of those runs for one model. Each task has a process of its own, since numba
compiles on one core, and for a CPU that is fixed when it is imported.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow
import pyarrow.parquet

import chenmanning
from chenmanning.errors import Error, UsageError
from chenmanning.files import PathLike
from chenmanning.model.model import Model
from chenmanning.model.storage import BUNDLED, AnyModel, load_model
from chenmanning.native import cache
from chenmanning.native.cache_folders import folders
from chenmanning.native.cpus import host
from chenmanning.parser import Parser
from chenmanning.runtime.threads import threaded_map, usable_cores
from chenmanning.sentences.tree import Tree

WORDS = ["She", "'s", "written", "it", "."]
UPOS = ["PRON", "AUX", "VERB", "PRON", "PUNCT"]
CROSSING_HEADS = [3, 4, 0, 3, 3]
# Some kernels run only for some text: markup, contractions, other scripts, or a word that has several lemmas.
TEXT = (
    "# A heading\n\nShe's written it, and I can't say **why**. Dr. Müller &amp; I saw the <b>leaves</b> at 5 p.m.\n\n"
    "- “Don’t go!” she cried, in a well-\nknown voice :) 🙂\n- See https://example.org or 東京.\n"
)
CONLLU = (
    "# sent_id = 1\n"
    "1-2\tShe's\t_\t_\t_\t_\t_\t_\t_\t_\n"
    "1\tShe\tshe\tPRON\tPRP\tCase=Nom\t3\tnsubj\t3:nsubj\t_\n"
    "2\t's\t_\tAUX\t_\t_\t3\taux\t3:aux\t_\n"
    "3\twritten\t_\t_\t_\t_\t0\troot\t0:root\tSpaceAfter=No\n"
    "3.1\tit\t_\t_\t_\t_\t_\t_\t3:obj\t_\n"
    "4\t.\t.\tPUNCT\t.\t_\t3\tpunct\t3:punct\t_\n\n"
)
SPLIT_FILES = {"in.conllu": CONLLU, "tagged.txt": "Book/VERB it/PRON ./PUNCT\n"}  # these need no tokenizer
TEXT_FILES = {
    "in.txt": TEXT,
    "in.md": TEXT,
    "in.csv": f'id,text\n7,"{TEXT}"\n8,Go.\n',
    "in.tsv": "id\ttext\n7\tBook the flight.\n",
    "in.jsonl": json.dumps({"id": 7, "text": TEXT}) + "\n",
    "in.srt": "1\n00:00:01,000 --> 00:00:02,000\n<i>Book the flight.</i>\n",
}
OUTPUTS = ("out.conllu", "out.jsonl", "out.parquet")
SEARCHES: tuple[dict[str, Any], ...] = ({}, {"beam": 2}, {"nbest": 2}, {"confidence": True}, {"retag": True})
# A task imports from where this process does. PYTHONPATH would not do: in a build, pip takes folders out of it.
_RUN_TASK = """
import json, sys
sys.path[:] = json.loads(sys.argv[1])
from chenmanning.precompile import Task, run_task
run_task(Task(*json.loads(sys.argv[2])))
"""


class Task(NamedTuple):
    model: str  # its path
    exact: bool


class _Exit(logging.Handler):
    """Ends the process with a warning's text. Parsing goes on if a kernel cannot be saved, but here that is the job."""

    def emit(self, record: logging.LogRecord) -> None:
        sys.exit(record.getMessage())


def precompile(models: Sequence[PathLike] = (), for_host: bool = False) -> list[Path]:
    """Put all that parsing with some models needs into the cache, and return the files that hold it.

    The default models are the bundled ones, whose kernels also serve the presets `default` and `pipeline`. The code is
    portable, so that it can be run on other machines, unless it is `for_host`.
    """
    if folders().writable is None:
        raise Error("no folder for compiled code can be written; set CHENMANNING_CACHE to one that can")
    for model in models:
        load_model(model)  # a bad one is reported here, and not by another process
    environment = dict(os.environ)
    if not for_host and (portable := host().portable):
        environment |= {"NUMBA_CPU_NAME": portable.name, "NUMBA_CPU_FEATURES": portable.features}

    def run_in_new_process(task: Task) -> list[str]:
        command = [sys.executable, "-P", "-c", _RUN_TASK, json.dumps(sys.path), json.dumps(task)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode:
            last_words = done.stderr.strip().rpartition("\n")[2] or f"status {done.returncode}"
            raise Error(f"{task.model}: compiling failed ({last_words}); parsing will compile what is missing")
        return json.loads(done.stdout)

    tasks = [Task(os.fspath(model), exact) for exact in (False, True) for model in models or BUNDLED.values()]
    used = threaded_map(run_in_new_process, tasks, threads=usable_cores())
    return sorted({Path(file) for files in used for file in files})


def run_task(task: Task) -> None:
    """Run a task in this process, and print the files of the kernels that it used."""
    logging.getLogger("chenmanning").setLevel(logging.ERROR)  # these sentences need not suit the model
    logging.getLogger(cache.__name__).setLevel(logging.WARNING)
    logging.getLogger(cache.__name__).addHandler(_Exit())
    cache.refuse_portable_code()  # numba's settings make the portable CPU the host, if its code is what is wanted
    model = load_model(task.model)
    if task.exact and isinstance(model, Model) and model.encoder and not find_spec("torch"):
        model = _stand_in(model)
    with tempfile.TemporaryDirectory() as folder:
        run_every_job(model, Path(folder), task.exact)
    print(json.dumps([str(file) for file in cache.files_used]))


def _stand_in(model: Model) -> Model:
    """Return a model with no encoder that is decoded by the same kernels. An exact encoder needs torch; builds lack it.

    It is `english` with the given model's hidden size, which is the only size that a kernel is compiled for.
    """
    english = load_model()
    assert isinstance(english, Model)
    hidden = len(model.weights.hidden_bias)
    layers = ("token_layer", "label_layer", "hidden_bias", "move_layer", "arc_layer")
    narrowed = {name: getattr(english.weights, name)[..., :hidden].copy() for name in layers}
    return replace(english, weights=english.weights._replace(**narrowed))


def run_every_job(model: AnyModel, folder: Path, exact: bool = False) -> None:
    """Use a model in every way that it can be used. Files are written to `folder`."""
    parser = Parser(model, threads=1, exact=exact)
    _parse_sentences(parser)
    _parse_files(parser, folder, SPLIT_FILES)
    if model.tokenizer:
        _parse_texts(parser)
        _parse_files(parser, folder, TEXT_FILES)
        _parse_tables(parser, folder)
    _show_the_work(parser)
    _read_treebanks(folder)
    Parser(model, threads=1, exact=exact, precompute=False).parse(WORDS, upos=UPOS)


def _searches(parser: Parser) -> Iterator[dict[str, Any]]:
    """Yield the options of each search that the model can do."""
    for search in SEARCHES:
        try:
            parser.parse(WORDS, upos=UPOS, **search)
        except UsageError:
            continue
        yield search


def _parse_sentences(parser: Parser) -> None:
    for search in _searches(parser):
        list(parser.parse_many([WORDS, list(zip(WORDS, UPOS, strict=True))], **search))
        with suppress(UsageError):  # a sparse model cannot keep arcs
            parser.parse(WORDS, upos=UPOS, heads=[3, None, None, None, None], **search)
    with suppress(UsageError):  # the model has no tagger
        parser.tag(WORDS)


def _parse_texts(parser: Parser) -> None:
    for search in _searches(parser):
        parser.parse("Book the flight.", **search)
        list(parser.parse_texts([TEXT, "Go."], **search))
    for format in ("text", "lines", "tokens"):
        parser.parse_text(TEXT, format)
    list(parser.split(TEXT))


def _parse_files(parser: Parser, folder: Path, files: dict[str, str]) -> None:
    for name, content in files.items():
        (folder / name).write_text(content, encoding="utf-8")
        for search in _searches(parser):
            for output in OUTPUTS:
                parser.parse_file(folder / name, folder / output, **search)
    with suppress(UsageError):
        parser.parse_file(folder / "in.conllu", folder / "out.conllu", blank_deps=True, keep_arcs=True)


def _parse_tables(parser: Parser, folder: Path) -> None:
    table = pyarrow.table({"id": [7, 8, 9], "text": [TEXT, None, "Go."]})
    pyarrow.parquet.write_table(table, folder / "in.parquet")
    for search in _searches(parser):
        parser.parse_table(table, **search)
        for output in OUTPUTS:
            parser.parse_file(folder / "in.parquet", folder / output, **search)


def _show_the_work(parser: Parser) -> None:
    tree = parser.parse(WORDS, upos=UPOS)
    for sentence in (Tree(WORDS, upos=UPOS), tree):
        with suppress(UsageError):  # a sparse model has no probabilities to show
            trace = chenmanning.trace(sentence, parser=parser)
            trace.table(features=True, top=3)
            trace.html()
    for system in ("arc-standard", "swap"):
        chenmanning.trace(Tree(WORDS, heads=CROSSING_HEADS), system).table(features=True)
    chenmanning.derivations(tree)
    chenmanning.draw(tree)


def _read_treebanks(folder: Path) -> None:
    treebank = folder / "in.conllu"
    chenmanning.evaluate(treebank, treebank)
    chenmanning.check(treebank)
    chenmanning.vote([treebank, treebank], folder / "out.conllu")
    (tree,) = chenmanning.read_trees(treebank)
    (folder / "moves.txt").write_text("\n".join(chenmanning.oracle(tree)))
    chenmanning.replay(folder / "moves.txt", treebank, folder / "out.conllu")
