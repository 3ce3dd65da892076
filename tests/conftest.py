import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings
from samples import PIPELINE, SAMPLE, TINY

import chenmanning
from chenmanning.cli.main import main
from chenmanning.model.storage import BUNDLED

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    if not os.environ.get("CHENMANNING_DATA"):
        pytest.skip("real treebanks: set CHENMANNING_DATA to the folder that holds treebanks/")
    return Path(os.environ["CHENMANNING_DATA"])


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """The folder of a tiny model trained on the sample with the given settings."""

    @cache
    def train(*overrides):
        folder = tmp_path_factory.mktemp("run")
        chenmanning.train("default", [f"data.treebank={SAMPLE}", f"output={folder}", *TINY, *overrides], quiet=True)
        return folder

    return train


@pytest.fixture(scope="session")
def run_folder(trained):
    return trained("training.epochs=12")


@pytest.fixture(scope="session")
def parser(run_folder):
    return chenmanning.load(run_folder)


@pytest.fixture(scope="session")
def pipeline(trained):
    """A tiny model with a tokenizer and a tagger."""
    return chenmanning.load(trained(*PIPELINE))


@pytest.fixture(scope="session")
def english():
    return chenmanning.load()


@pytest.fixture(scope="session", params=BUNDLED)
def bundled_name(request):
    """Of a bundled model."""
    return request.param


@pytest.fixture(scope="session")
def bundled(bundled_name, english):
    return english if bundled_name == "english" else chenmanning.load(bundled_name)


@pytest.fixture
def cli(capfdbinary):
    """Run a command in this process: its status, standard output and standard error."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capfdbinary.readouterr()
        lines = [line for line in err.decode().splitlines(keepends=True) if not line.startswith("compiling")]
        return status, out.decode(), "".join(lines)

    return run
