"""The package's layers, and the docs' account of its settings and options."""

import ast
import re
from operator import attrgetter

from samples import ROOT

from chenmanning.cli.main import argument_parsers
from chenmanning.config.loading import key_types, load_config
from chenmanning.config.schema import Config

LAYERS = [
    "errors",
    "files",
    "drawing",
    "native",
    "treebank",
    "transitions",
    "model",
    "decoding",
    "text",
    "parser",
    "cluster",
    "spacy_component",
    "training",
    "teaching",
    "cli",
]


def test_a_layer_imports_only_from_those_before_it():
    package = ROOT / "chenmanning"
    for path in set(package.rglob("*.py")) - set(package.glob("__*.py")):
        own = LAYERS.index(path.relative_to(package).parts[0].removesuffix(".py"))
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("chenmanning."):
                assert LAYERS.index(node.module.split(".")[1]) <= own, f"{path} imports {node.module}"


def test_the_docs_give_every_key_with_its_default():
    listed = dict(re.findall(r"(?m)^\| `([a-z_.]+)` \| `(.*?)` \|", (ROOT / "docs/config.md").read_text()))
    assert listed.keys() == key_types().keys()
    documented = load_config(None, [f"{key}={value}" for key, value in listed.items()])
    for key in listed.keys() - {"output"}:
        assert attrgetter(key)(documented) == attrgetter(key)(Config()), key
    assert listed["output"] == Config().output


def test_the_docs_give_every_option():
    text = (ROOT / "docs/cli.md").read_text()
    for name, parser in argument_parsers()[1].items():
        options = set(re.findall(r"--[a-z-]+[a-z]", parser.format_help())) - {"--help"}
        assert f"chenmanning {name}" in text and [option for option in options if option not in text] == []
