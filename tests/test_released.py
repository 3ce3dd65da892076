"""What the releases promised: names, signatures, fields, commands, flags, config keys and presets.

Additions that break no caller pass: a new name, optional argument, flag, choice, key or preset. A failure here means
that some user's code would stop working, so change the package and not the lists.
"""

import dataclasses
import inspect
import json
from operator import attrgetter
from typing import Any, NamedTuple

import pytest
from samples import SAMPLE, TEST

import chenmanning
import chenmanning.cluster
from chenmanning.cli.main import argument_parsers
from chenmanning.config.loading import load_config
from chenmanning.config.yaml_files import presets

NAMES = """
    Error InputError Parser Scores Trace Tree UsageError check convert_brackets derivations draw evaluate
    import_corenlp load oracle parse_with_grammar read_trees replay trace train vote NounChunk Word
"""

SIGNATURES = {
    "check": "path, encoding=None",
    "convert_brackets": "source, heads='english', encoding=None",
    "derivations": "sentence, system='arc-standard', limit=10",
    "draw": "sentence, format='text', gold=None, width=100, colour=False",
    "evaluate": "gold, system, encoding=None",
    "import_corenlp": "source, target, tags=None",
    "load": "model=None, device='cpu', engine=None, threads=None, exact=False, precompute=True",
    "oracle": "sentence, system='arc-standard', context=False",
    "parse_with_grammar": "grammar, words, limit=100",
    "read_trees": "path, encoding=None",
    "replay": "moves, source, target='-', system='arc-standard', root_label='root', encoding=None",
    "trace": "sentence, system=None, parser=None",
    "train": "config=None, overrides=(), *, resume=False, quiet=False",
    "vote": "sources, target='-', encoding=None",
    "cluster.parse_on_cluster": (
        "parser, source, target, scheduler='local', *, beam=None, nbest=None, confidence=False, keep_arcs=False, "
        "retag=False, format=None, output_format=None, encoding=None, on_error='stop', shard_bytes=67108864, "
        "keep_shards=False, progress=None"
    ),
    "Parser": "model, device='cpu', engine=None, threads=None, exact=False, precompute=True",
    "Parser.parse": (
        "self, words, upos=None, xpos=None, feats=None, *, heads=None, labels=None, beam=None, nbest=None, "
        "confidence=False, retag=False"
    ),
    "Parser.parse_many": "self, sentences, *, beam=None, nbest=None, confidence=False, keep_arcs=False, retag=False",
    "Parser.parse_text": "self, text, format='text', *, beam=None, nbest=None, confidence=False, retag=False",
    "Parser.parse_file": (
        "self, source, target='-', *, beam=None, nbest=None, confidence=False, keep_arcs=False, retag=False, "
        "format=None, output_format=None, encoding=None, on_error='stop', progress=None"
    ),
    "Parser.parse_texts": "self, texts, format='text', *, beam=None, nbest=None, confidence=False, retag=False",
    "Parser.parse_table": (
        "self, table, text_field=None, id_field=None, *, format='text', beam=None, nbest=None, confidence=False, "
        "retag=False"
    ),
    "Parser.split": "self, text, format='text'",
    "Parser.tag": "self, sentence, retag=False",
    "Tree": (
        "words, upos=None, xpos=None, feats=None, heads=None, labels=None, confidence=None, score=None, "
        "alternatives=(), source=None, where='the sentence', id=None, text=None, spans=None"
    ),
    "Tree.to_conllu": "self",
    "Trace.table": "self, format='text', features=False, top=0",
    "Trace.html": "self",
    "Scores.as_dict": "self",
}

SCORES_FIELDS = """
    sentences words uas las uas_no_punct las_no_punct root exact_unlabelled exact_labelled by_label by_arc_length
    by_sentence_length official
"""
REPORT_FIELDS = """
    problems sentences words longest_sentence words_without_head sentences_with_several_roots
    sentences_with_crossing_arcs crossing_arcs upos xpos feats labels
"""


class Argument(NamedTuple):
    """As argparse has it."""

    names: str  # an option's spellings, or what the manual calls a positional argument
    nargs: int | str | None = None
    default: Any = None
    const: Any = None
    type: Any = None
    choices: str = ""


def switch(names):
    return Argument(names, nargs=0, default=False, const=True)


COMMANDS = {
    "train": [
        Argument("CONFIG", nargs="?"),
        Argument("key=value", nargs="*"),
        switch("--resume"),
        switch("-q --quiet"),
        Argument("--encoding"),
    ],
    "parse": [
        Argument("INPUT", nargs="*"),
        Argument("-m --model"),
        Argument("-o --output", default="-"),
        switch("-q --quiet"),
        Argument("--on-error", default="stop", choices="stop skip"),
        Argument("--format", choices="conll text lines tokens tagged"),
        Argument("--output-format", choices="conllu jsonl"),
        switch("--retag"),
        Argument("--encoding"),
        Argument("--beam", type=int),
        Argument("--nbest", type=int),
        switch("--confidence"),
        switch("--keep-arcs"),
        Argument("--device", default="cpu"),
        Argument("--engine", choices="compiled torch"),
        Argument("--threads", type=int),
        switch("--exact"),
        switch("--no-precompute"),
        Argument("--scheduler"),
        Argument("--shard-size", default=64, type=float),
        switch("--keep-shards"),
    ],
    "evaluate": [
        Argument("GOLD"),
        Argument("SYSTEM"),
        switch("--json"),
        switch("--brief"),
        Argument("--encoding"),
    ],
    "vote": [
        Argument("PARSE", nargs="+"),
        Argument("-o --output", default="-"),
        Argument("--encoding"),
    ],
    "info": [
        Argument("MODEL", nargs="?"),
        switch("--json"),
    ],
    "check": [
        Argument("FILE", nargs="?", default="-"),
        switch("--json"),
        Argument("--encoding"),
    ],
    "convert": [
        Argument("FILE"),
        Argument("--heads", default="english"),
        Argument("--tags", choices="upos xpos"),
        Argument("--encoding"),
        Argument("-o --output", default="-"),
    ],
    "trace": [
        Argument("FILE", nargs="?"),
        Argument("-s --sentence"),
        Argument("--words"),
        Argument("--heads"),
        Argument("--labels"),
        Argument("--tags"),
        Argument("--encoding"),
        Argument("--system"),
        Argument("-m --model"),
        Argument("--format", default="text", choices="text markdown latex"),
        switch("--features"),
        Argument("--top", nargs="?", default=0, const=3, type=int),
        Argument("--html", nargs="?", const=""),
        Argument("-o --output", default="-"),
    ],
    "draw": [
        Argument("FILE", nargs="?"),
        Argument("-s --sentence"),
        Argument("--words"),
        Argument("--heads"),
        Argument("--labels"),
        Argument("--tags"),
        Argument("--encoding"),
        Argument("-m --model"),
        Argument("--gold"),
        Argument("--format", choices="text svg tikz"),
        Argument("--width", type=int),
        Argument("-o --output", default="-"),
    ],
    "oracle": [
        Argument("FILE", nargs="?", default="-"),
        Argument("--system", default="arc-standard"),
        switch("--context"),
        Argument("--encoding"),
        Argument("-o --output", default="-"),
    ],
    "replay": [
        Argument("MOVES"),
        Argument("FILE"),
        Argument("--system", default="arc-standard"),
        Argument("--root-label", default="root"),
        Argument("--encoding"),
        Argument("-o --output", default="-"),
    ],
    "ambiguity": [
        Argument("FILE", nargs="?"),
        Argument("-s --sentence"),
        Argument("--words"),
        Argument("--heads"),
        Argument("--labels"),
        Argument("--tags"),
        Argument("--encoding"),
        Argument("--system", default="arc-standard"),
        Argument("--limit", default=10, type=int),
    ],
    "grammar": [
        Argument("GRAMMAR"),
        Argument("WORD", nargs="+"),
        Argument("--format", default="text", choices="text markdown latex"),
        Argument("--limit", default=100, type=int),
    ],
}

# Each key with a value that it takes. A default may be tuned, so these need not stay the defaults.
SETTINGS = """
    data.treebank=null data.train=[] data.dev=null data.test=null data.silver=[] data.silver_weight=0.5
    data.holdout=0.05 data.encoding=null data.strict=false embeddings.path=null embeddings.limit=200000
    embeddings.freeze=false embeddings.scale=0.3 features.tags=[upos,xpos,feats] features.lowercase=true
    features.match_case=false features.suffixes=[2,3] features.prefixes=[] features.shape=true
    features.pattern=false features.plain_quotes=false network.word_size=64 network.tag_size=64
    network.label_size=32 network.hidden=192 network.activation=cube network.softmax=factored network.init=0.1
    training.epochs=20 training.batch_size=1024 training.optimizer=adamw training.learning_rate=0.002
    training.schedule=linear training.weight_decay=0.35 training.dropout=0.0 training.embedding_dropout=0.5
    training.word_dropout=3.0 training.tag_dropout=0.05 training.clip=0.0 training.min_count=1 training.explore=1.0
    training.select=las training.precision=auto beam.width=1 beam.epochs=0 beam.learning_rate=0.0003
    beam.batch_words=1000 beam.dropout=0.5 encoder.layers=0 encoder.hidden=128 encoder.size=128 encoder.dropout=0.25
    encoder.input_dropout=0.25 encoder.batch_words=500 transformer.name=null transformer.layers=null
    transformer.freeze=false transformer.learning_rate=5e-05 transformer.window=256 tagger.epochs=0
    tagger.hidden=128 tagger.folds=5 tokenizer.epochs=0 tokenizer.hidden=128 sparse.templates=chen-manning
    sparse.min_count=2 sparse.regularization=1.0 classifier=network system=auto start_from=null output=runs/model
    overwrite=false seed=1 device=auto threads=null
"""

SETTING_CHOICES = {
    "classifier": "network perceptron logistic naive-bayes",
    "system": "auto arc-standard arc-standard-buffer arc-eager arc-eager-rootless arc-hybrid swap",
    "network.activation": "cube relu identity tanh sigmoid",
    "network.softmax": "factored joint",
    "training.optimizer": "adamw adagrad",
    "training.schedule": "linear constant",
    "training.select": "las uas",
    "training.precision": "auto float32 bfloat16",
}

PRESETS = {
    "": "accurate bilstm default fast paper pipeline sparse transformer",
    "heads": "english",
    "templates": "chen-manning jurafsky-martin nivre",
}

BOOK = chenmanning.Tree(["book", "the", "flight"], heads=[0, 3, 1], labels=["root", "det", "obj"])


def parameters(text):
    """Of a function that is declared with this text between its brackets."""
    return inspect.signature(eval(f"lambda {text}: None")).parameters


def breaking_changes(released, current):
    """How a call that suits the `released` parameters could fail, or mean something else, with the `current` ones."""
    changes = []
    for position, (name, old) in enumerate(released.items()):
        new = current.get(name)
        if new is None:
            changes.append(f"{name} is gone")
        elif new.kind != old.kind:
            changes.append(f"{name} is now {new.kind.description}")
        elif new.default != old.default:
            changes.append(f"{name} has another default")
        elif old.kind != old.KEYWORD_ONLY and list(current).index(name) != position:
            changes.append(f"{name} has moved")
    for name, new in current.items():
        if name not in released and new.default is new.empty:
            changes.append(f"{name} is new and required")
    return changes


def assert_fields_begin_with(record, released):
    names = [field.name for field in dataclasses.fields(record)]
    assert names[: len(released)] == released


@pytest.mark.parametrize(
    ("current", "changes"),
    [
        ("a, b=1, new=0, *, newer=0, c=2", []),
        ("a, b=1", ["c is gone"]),
        ("a, *, b=1, c=2", ["b is now keyword-only"]),
        ("a, b=0, *, c=2", ["b has another default"]),
        ("a, new=0, b=1, *, c=2", ["b has moved"]),
        ("a, b=1, *, c=2, new", ["new is new and required"]),
    ],
)
def test_the_comparison_allows_only_additions(current, changes):
    assert breaking_changes(parameters("a, b=1, *, c=2"), parameters(current)) == changes


@pytest.mark.parametrize("name", NAMES.split())
def test_names(name):
    assert name in chenmanning.__all__
    assert getattr(chenmanning, name).__name__ == name


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    current = inspect.signature(attrgetter(name)(chenmanning)).parameters
    assert breaking_changes(parameters(SIGNATURES[name]), current) == []


@pytest.mark.parametrize("error", [chenmanning.InputError, chenmanning.UsageError])
def test_errors(error):
    assert issubclass(error, chenmanning.Error)
    assert issubclass(error, ValueError)


def test_the_fields_of_a_tree():
    assert_fields_begin_with(BOOK, list(parameters(SIGNATURES["Tree"])))
    assert len(BOOK) == 3
    assert str(BOOK).startswith("1\tbook\t")


def test_the_attributes_of_words_and_noun_chunks():
    columns = "id form lemma upos xpos feats head deprel start end"
    assert set(dir(BOOK.root)) >= {*columns.split(), "parent", "children", "ancestors", "subtree", "phrase"}
    assert set(dir(BOOK.noun_chunks[0])) >= {"text", "words", "root"}


def test_the_fields_of_scores(cli):
    scores = chenmanning.evaluate(TEST, TEST)
    assert_fields_begin_with(scores, SCORES_FIELDS.split())
    assert set(scores.official) >= {"Tokens", "Sentences", "Words", "UPOS", "XPOS", "UFeats", "UAS", "LAS", "CLAS"}
    assert set(scores.by_label["nsubj"]) >= {"gold", "system", "precision", "recall", "f1"}
    assert set(scores.by_arc_length["root"]) >= {"words", "uas", "las"}
    assert set(scores.by_sentence_length["1-10"]) >= {"words", "uas", "las"}
    _, out, _ = cli("evaluate", TEST, TEST, "--json")
    assert set(json.loads(out)) >= set(SCORES_FIELDS.split())


def test_the_fields_of_a_report(cli):
    assert_fields_begin_with(chenmanning.check(TEST), REPORT_FIELDS.split())
    _, out, _ = cli("check", TEST, "--json")
    assert set(json.loads(out)) >= set(REPORT_FIELDS.split())


def test_the_fields_of_a_trace():
    trace = chenmanning.trace(BOOK)
    assert_fields_begin_with(trace, ["system", "tree", "gold", "steps"])
    step = trace.steps[3]
    assert_fields_begin_with(step, ["stack", "buffer", "move", "arc", "positions", "labels", "choices", "instead"])
    assert step.arc == (3, 2, "det")


def test_the_results_that_callers_unpack():
    """A new field would break `total, sequences = ...`, so these can gain none."""
    assert chenmanning.derivations(BOOK)._fields == ("total", "sequences")
    parses = chenmanning.parse_with_grammar(SAMPLE / "grammars/context-free.txt", "a b c d")
    assert parses._fields == ("found", "more", "why_none")
    assert_fields_begin_with(parses.found[0], ["steps", "brackets"])
    assert parses.found[0].steps[0] == ([], ["a", "b", "c", "d"], "shift")


def test_the_fields_of_json_lines(english, tmp_path):
    (tmp_path / "in.txt").write_text("It rained.")
    english.parse_file(tmp_path / "in.txt", tmp_path / "out.jsonl", format="text", nbest=2, confidence=True)
    sentence = json.loads((tmp_path / "out.jsonl").read_text().splitlines()[0])
    assert set(sentence) >= {"id", "text", "start", "end", "rank", "score", "words"}
    word_fields = {"id", "form", "upos", "xpos", "feats", "head", "deprel", "start", "end", "confidence"}
    assert set(sentence["words"][0]) >= word_fields


def test_the_columns_of_a_table_of_words(english):
    table = english.parse_table({"text": ["It rained."]}, nbest=2, confidence=True)
    columns = "doc sentence id form lemma upos xpos feats head deprel start end confidence rank score"
    assert set(table.column_names) >= set(columns.split())


def test_the_spacy_component():
    spacy = pytest.importorskip("spacy")
    from chenmanning.spacy_component import make_component  # the entry point that installed copies have recorded

    assert callable(make_component)
    nlp = spacy.blank("en")
    defaults = nlp.get_factory_meta("chenmanning").default_config
    assert defaults.items() >= {"model": None, "beam": None, "retag": False, "device": "cpu"}.items()
    component = nlp.add_pipe("chenmanning")
    for method in ("__call__", "pipe", "to_bytes", "from_bytes", "to_disk", "from_disk", "set_error_handler"):
        assert hasattr(component, method), method


@pytest.mark.parametrize("command", COMMANDS)
def test_commands(command):
    _, commands = argument_parsers()
    actions = commands[command]._actions
    positionals = [action for action in actions if not action.option_strings]
    options = commands[command]._option_string_actions

    matched = []
    for released in COMMANDS[command]:
        if released.names.startswith("-"):
            spellings = released.names.split()
            action = options[spellings[0]]
            assert set(action.option_strings) >= set(spellings)
            assert not action.required, released.names
        else:
            action = positionals.pop(0)
        for attribute in ("nargs", "default", "const", "type"):
            assert getattr(action, attribute) == getattr(released, attribute), f"{attribute} of {released.names}"
        if action.choices is not None:
            assert released.choices, f"{released.names} took any value"
            assert set(action.choices) >= set(released.choices.split())
        matched.append(action)

    newly_required = [action.dest for action in actions if action.required and action not in matched]
    assert newly_required == []


def test_the_version_flag(cli):
    assert cli("--version") == (0, f"chenmanning {chenmanning.__version__}\n", "")


def test_config_keys():
    for setting in SETTINGS.split():
        load_config(None, [setting])  # an unknown key or a value of the wrong kind is an error


@pytest.mark.parametrize("key", SETTING_CHOICES)
def test_config_choices(key):
    for choice in SETTING_CHOICES[key].split():
        assert attrgetter(key)(load_config(None, [f"{key}={choice}"])) == choice


@pytest.mark.parametrize("kind", PRESETS)
def test_presets(kind):
    assert set(presets(kind)) >= set(PRESETS[kind].split())
