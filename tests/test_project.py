"""The package's layers, and the docs' account of its settings and options."""

import ast
import re
import sys
from operator import attrgetter

import networkx
from samples import ROOT

from chenmanning.cli.main import argument_parsers
from chenmanning.config.loading import key_types, load_config
from chenmanning.config.schema import Config

LAYERS = [
    "reference",
    "errors",
    "compression",
    "files",
    "drawing",
    "native",
    "sentences",
    "formats",
    "evaluation",
    "transitions",
    "model",
    "decoding",
    "text",
    "runtime",
    "parser",
    "cluster",
    "spacy_chunks",
    "spacy_docs",
    "spacy_component",
    "config",
    "training",
    "teaching",
    "precompile",
    "cli",
]


def imports():
    """For each module, those of the package that it imports anywhere: in functions and for type checking too."""
    paths = [path for path in (ROOT / "chenmanning").rglob("*.py") if not path.name.startswith("__")]
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in paths}
    assert len(modules) > 100
    graph = networkx.DiGraph()
    for module, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text())):
            names = []
            if isinstance(node, ast.ImportFrom):
                names = [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
            elif isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            graph.add_edges_from((module, name) for name in names if name in modules)
    return graph


def test_a_layer_imports_only_from_those_before_it():
    def layer(module):
        return LAYERS.index(module.split(".")[1])

    assert [(importer, imported) for importer, imported in imports().edges if layer(imported) > layer(importer)] == []


def test_there_is_no_import_cycle():
    assert next(networkx.simple_cycles(imports()), None) is None


def test_the_reference_is_one_short_file_that_stands_alone():
    source = (ROOT / "chenmanning/reference.py").read_text()
    packages = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            packages.add("chenmanning" if node.level else node.module.partition(".")[0])
        elif isinstance(node, ast.Import):
            packages.update(alias.name.partition(".")[0] for alias in node.names)
    assert packages - sys.stdlib_module_names == {"conllu", "torch"}
    assert len(source.splitlines()) <= 350


def test_nothing_in_the_package_imports_the_reference():
    assert "chenmanning.reference" not in imports()
    for path in (ROOT / "chenmanning").rglob("__*.py"):  # which `imports` leaves out
        assert not re.search(r'import .*\breference\b|\.reference\b|"reference"', path.read_text()), path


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
