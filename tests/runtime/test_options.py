"""Options reach `Options` by name, so a misspelled or missing keyword would be dropped in silence."""

import inspect
from dataclasses import asdict

import pytest

from chenmanning import Parser
from chenmanning.cli.main import argument_parsers
from chenmanning.cluster import parse_on_cluster
from chenmanning.runtime.options import Options, options_among

DEFAULTS = asdict(Options())


def defaults_of(function):
    return {name: parameter.default for name, parameter in inspect.signature(function).parameters.items()}


def test_parsing_files_offers_every_option_with_its_default():
    assert options_among(defaults_of(Parser.parse_file)) == DEFAULTS


def test_a_cluster_offers_them_all_but_one_file():
    assert options_among(defaults_of(parse_on_cluster)) == {k: v for k, v in DEFAULTS.items() if k != "one_file"}


def test_the_command_offers_every_option_with_its_default():
    _, commands = argument_parsers()
    assert options_among(vars(commands["parse"].parse_args([]))) == DEFAULTS


@pytest.mark.parametrize(
    ("function", "other_keywords"),
    [
        (Parser.parse, {"heads", "labels", "lemmas"}),
        (Parser.parse_many, set()),
        (Parser.parse_text, set()),
        (Parser.parse_texts, set()),
        (Parser.parse_file, {"progress"}),
        (parse_on_cluster, {"progress", "shard_bytes", "keep_shards"}),
    ],
)
def test_no_keyword_is_lost_on_the_way(function, other_keywords):
    parameters = inspect.signature(function).parameters.values()
    keywords = {parameter.name for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY}
    assert keywords - DEFAULTS.keys() == other_keywords
