"""The examples in the README, the manual and the docstrings run, and print what they show.

A `console` block is commands after `$ `, each with its output, in which `...` stands for any text. A `pycon` block is a
doctest. An `sh` block needs something from outside, such as a treebank, so only its options and settings are checked.
"""

import doctest
import gzip
import inspect
import os
import re
import shlex
import subprocess
import sys
from itertools import takewhile
from pathlib import Path

import pytest
from samples import ROOT, SAMPLE, corenlp_model_text

import chenmanning
from chenmanning.cli.main import argument_parsers
from chenmanning.config.loading import load_config

PAGES = [ROOT / "README.md", ROOT / "chenmanning/english/README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Times differ from run to run, and so do a new model's scores from CPU to CPU.
VARYING = re.compile(r"\d\d:\d\d left")
SCORES = re.compile(r"\d+\.\d+|(?<=best: epoch )\d+|\*")


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


def commands(page):
    """Each with the output that the page shows."""
    return re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")))


def comparable(output, command):
    output = VARYING.sub("?", output)
    if command.startswith("chenmanning train"):
        output = SCORES.sub("", output)
    return " ".join(output.split())


def output_of(command, cli):
    """A plain call runs in this process, which is far quicker."""
    if command.startswith("chenmanning ") and not re.search(r"[|<>&]", command):
        status, out, err = cli(*shlex.split(command)[1:])
        return status, out + err
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    result = subprocess.run(["bash", "-o", "pipefail", "-c", command], env=environment, capture_output=True, text=True)
    return result.returncode, result.stdout + re.sub(r"(?m)^compiling.*\n", "", result.stderr)


@pytest.fixture(autouse=True)
def in_a_clone(tmp_path, monkeypatch):
    (tmp_path / "sample").symlink_to(SAMPLE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")


def passes(text, name):
    test = doctest.DocTestParser().get_doctest(text, {"chenmanning": chenmanning}, name, name, 0)
    return doctest.DocTestRunner(verbose=False).run(test).failed == 0


def test_every_page_of_the_manual_opens_with_an_example():
    manual = [page for page in PAGES if page.parent.name == "docs"]
    assert len(manual) > 10
    for page in manual:
        assert re.match(r"# .*\n\n```(console|pycon|sh)\n", page.read_text()), page.name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_pages_examples(page, cli):
    for command, shown in commands(page):
        status, output = output_of(command, cli)
        assert status == (1 if shown.startswith("error") else 0), f"{command}\n{output}"
        pattern = ".*".join(map(re.escape, comparable(shown, command).split("...")))
        assert re.fullmatch(pattern, comparable(output, command)), f"{command}\n{output}"
    assert passes("\n".join(blocks(page, "pycon")), page.name)


def test_the_commands_that_cannot_run_here_are_well_formed():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    calls = [shlex.split(call, comments=True) for line in lines for call in re.findall(r"chenmanning (.*)", line)]
    assert len(calls) > 5
    for name, *rest in calls:
        arguments = argument_parsers()[1][name].parse_intermixed_args(list(takewhile(lambda word: word != "|", rest)))
        if name == "train":
            has_config = "=" not in rest[0]
            load_config(arguments.config if has_config else None, rest[1:] if has_config else rest)


@pytest.mark.parametrize("name", ["Tree", "Word", "NounChunk"])
def test_the_example_of_a_class_works(name):
    text = inspect.getdoc(getattr(chenmanning, name))
    assert ">>> " in text and passes(text, name)
    assert f"::: chenmanning.{name}\n" in (ROOT / "docs/api.md").read_text()


def public_functions():
    found = {"parse_on_cluster": chenmanning.cluster.parse_on_cluster}
    for name in chenmanning.__all__:
        thing = getattr(chenmanning, name)
        if inspect.isfunction(thing):
            found[name] = thing
            continue
        for method, function in vars(thing).items():
            if inspect.isfunction(function) and not method.startswith("_"):
                found[f"{name}.{method}"] = function
    return found


@pytest.mark.parametrize("name", public_functions())
def test_a_docstring_has_the_arguments_the_result_and_an_example_that_works(name):
    function = public_functions()[name]
    text = inspect.getdoc(function)
    signature = inspect.signature(function)
    assert set(re.findall(r"(?m)^    (\w+): ", text)) == set(signature.parameters) - {"self"}
    assert ("Returns:" in text) == (signature.return_annotation is not None)
    assert f"{name.partition('.')[0]}\n" in (ROOT / "docs/api.md").read_text()
    Path("corenlp.txt.gz").write_bytes(gzip.compress(corenlp_model_text().encode()))
    assert ">>> " in text and passes(text, name)
