import json
import logging
import random
from collections import Counter

import pytest
import torch
from samples import (
    BILSTM,
    DEV,
    PIPELINE,
    SAMPLE,
    TEST,
    TINY,
    TRAIN,
    conll,
    is_projective,
    sentences,
    with_columns,
    word_salad,
)

import chenmanning
from chenmanning import InputError
from chenmanning.model.storage import load_model
from chenmanning.transitions.systems import SYSTEMS

BEAM = ("beam.width=4", "beam.epochs=2", "training.epochs=2")


@pytest.fixture
def train(tmp_path, caplog):
    caplog.set_level(logging.INFO, "chenmanning")

    def go(text, *settings, preset="default", resume=False):
        (tmp_path / "train.conllu").write_text(text)
        overrides = [*TINY, f"data.train={tmp_path / 'train.conllu'}", f"output={tmp_path / 'run'}", *settings]
        return chenmanning.train(preset, overrides, resume=resume)

    return go


def metrics(folder):
    return [json.loads(line) for line in (folder / "metrics.jsonl").read_text().splitlines()]


def test_a_run_keeps_its_best_model_and_reports_true_scores(run_folder, parser, tmp_path):
    *epochs, test = metrics(run_folder)
    assert sorted(path.name for path in run_folder.iterdir()) == [
        "config.yaml",
        "curves.png",
        "metrics.jsonl",
        "model.safetensors",
    ]
    assert [row["epoch"] for row in epochs] == list(range(1, 13))
    for path, reported in ((DEV, max(row["dev_las"] for row in epochs)), (TEST, test["test_las"])):
        parser.parse_file(path, tmp_path / "out")
        assert chenmanning.evaluate(path, tmp_path / "out").las == pytest.approx(reported, abs=1e-3)
        assert reported > 65


@pytest.mark.parametrize("system", SYSTEMS)
def test_every_system_learns_locally_and_with_a_beam(trained, system):
    rows = metrics(
        trained(f"system={system}", "training.epochs=2", "beam.width=4", "beam.epochs=5", "beam.learning_rate=0.02")
    )
    assert rows[6]["phase"] == "beam" and rows[6]["loss"] < rows[2]["loss"]
    assert rows[6]["dev_las"] > rows[1]["dev_las"]


def test_a_beam_trained_model_carries_its_width(trained):
    parser = chenmanning.load(trained(*BEAM))
    salad = word_salad(30)
    own, wide, greedy = ([tree.heads for tree in parser.parse_many(salad, beam=beam)] for beam in (None, 4, 1))
    assert own == wide != greedy


def test_the_seed_decides_the_model(trained):
    first, again, other = trained(), trained("seed=1"), trained("seed=2")
    assert (first / "model.safetensors").read_bytes() == (again / "model.safetensors").read_bytes()
    assert (load_model(first).weights.hidden_bias != load_model(other).weights.hidden_bias).all()


def test_training_leaves_torchs_threads_and_random_state_alone(train):
    threads = torch.get_num_threads()
    state = torch.get_rng_state()
    train(TRAIN.read_text(), *BILSTM, "training.epochs=1", f"threads={threads + 1}")
    assert torch.get_num_threads() == threads
    assert torch.equal(torch.get_rng_state(), state)


def test_a_pipeline_run_reads_each_file_once_and_reports_true_scores_from_text(tmp_path, monkeypatch):
    reads = Counter()
    real_open = open

    def counting_open(file, *arguments, **options):
        reads[str(file)] += 1
        return real_open(file, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr("builtins.open", counting_open)
        parser = chenmanning.train(None, [f"data.treebank={SAMPLE}", f"output={tmp_path / 'run'}", *TINY, *PIPELINE])
    assert [reads[str(path)] for path in (TRAIN, DEV, TEST)] == [1, 1, 1]

    (tmp_path / "text").write_text(" ".join(sentence.metadata["text"] for sentence in sentences(TEST)))
    parser.parse_file(tmp_path / "text", tmp_path / "out", format="text")
    official = chenmanning.evaluate(TEST, tmp_path / "out").official
    for name in ("Words", "Sentences", "UPOS", "UAS", "LAS"):
        assert parser.model.scores[f"test_text_{name.lower()}"] == pytest.approx(official[name], abs=1e-3)


def test_a_run_does_not_overwrite_another_unasked(train):
    train(TRAIN.read_text())
    with pytest.raises(InputError, match="already holds a run"):
        train(TRAIN.read_text())
    assert train(TRAIN.read_text(), "overwrite=true", "system=swap").model.system == "swap"


def test_no_labels_and_no_dev_file(train, caplog):
    tree = train(with_columns(TRAIN.read_text(), lambda row: [*row[:7], "_", *row[8:]])).parse(sentences(TEST)[0])
    assert set(tree.labels) == {"_"} and tree.heads.count(0) == 1
    assert "holding out 2 training sentences" in caplog.text


def test_the_treebanks_own_root_label_is_used(train):
    tree = train(TRAIN.read_text().replace("\troot\t", "\tPred\t")).parse(sentences(TEST)[0])
    assert tree.labels[tree.heads.index(0)] == "Pred"
    assert tree.labels.count("Pred") == 1


def test_a_treebank_of_one_word(train):
    assert train(conll([0])).parse(["a", "b"], upos=["NOUN"] * 2).labels == ["root", "root"]


def test_tag_columns_are_the_users_choice(train):
    def heeds_tags(parser):
        words = [word["form"] for word in sentences(TEST)[2]]
        return parser.parse(words, upos=["VERB"] * len(words), nbest=1).score != parser.parse(words, nbest=1).score

    assert heeds_tags(train(TRAIN.read_text()))
    assert not heeds_tags(train(TRAIN.read_text(), "features.tags=[]", "overwrite=true"))


def test_the_paper_preset_falls_back_on_upos(train, caplog):
    model = train(TRAIN.read_text(), preset="paper").model
    assert model.joint and model.vocabulary.features.tags == ("upos",)
    assert "has no xpos; using upos" in caplog.text


def test_unusable_sentences_are_counted_and_named(train, caplog):
    text = conll([2, 1]) + conll([0, 5]) + conll(["_", "_"]) + conll([0, 0]) + TRAIN.read_text()
    train(text, f"data.dev={DEV}")
    assert "train.conllu:1: the sentence has a cycle of heads" in caplog.text
    assert "3 skipped (1 with a cycle of heads, 1 with a HEAD beyond the last word, 1 with no heads)" in caplog.text
    assert "training on 41 sentences" in caplog.text and "several roots" in caplog.text
    with pytest.raises(InputError, match="train.conllu:1: .*cycle"):
        train(text, "data.strict=true", "overwrite=true")


def test_crossing_arcs_call_for_swap_or_are_lifted(train, caplog):
    heads = [3, 4, 0, 3]
    words = [(f"w{number}", "NOUN") for number in range(1, 5)]
    assert train(conll(heads) * 60).parse(words).heads == heads
    assert is_projective(train(conll(heads) * 60, "system=arc-eager", "overwrite=true").parse(words).heads)
    assert "57 sentences have crossing arcs" in caplog.text


@pytest.mark.parametrize("system", ["arc-standard", "arc-eager", "swap"])
def test_partly_annotated_sentences_teach_their_arcs(train, system):
    chance = random.Random(0)
    text = with_columns(
        TRAIN.read_text() * 2, lambda row: row if chance.random() < 0.5 else [*row[:6], "_", "_", *row[8:]]
    )
    assert train(text, f"data.dev={DEV}", f"system={system}", "training.epochs=10").model.scores["dev_las"] > 60


def test_a_loss_of_nan_stops_with_advice(train):
    with pytest.raises(InputError, match="NaN in epoch 1; lower training.learning_rate"):
        train(TRAIN.read_text(), "training.learning_rate=1e12")


def test_wolof_end_to_end(shared, tmp_path):
    folder = shared / "treebanks" / "UD_Wolof-WTB"
    settings = {"data.treebank": folder, "training.epochs": 4, "threads": 1, "output": tmp_path / "run"}
    chenmanning.train("default", settings)
    gold = folder / "wo_wtb-ud-dev.conllu"
    for engine in ("compiled", "torch"):
        chenmanning.load(tmp_path / "run", engine=engine).parse_file(gold, tmp_path / engine)
    assert chenmanning.evaluate(gold, tmp_path / "compiled").las > 79
    assert chenmanning.evaluate(tmp_path / "torch", tmp_path / "compiled").las >= 99.8


@pytest.mark.parametrize(("weight", "label"), [(0, "dep"), (1, "amod")])
def test_silver_trees_teach_by_their_weight(train, tmp_path, caplog, weight, label):
    (tmp_path / "silver").write_text(conll([0, 1], ["root", "amod"]) * 200)
    parser = train(
        conll([0, 1]) * 19, f"data.silver={tmp_path / 'silver'}", f"data.silver_weight={weight}", f"data.dev={DEV}"
    )
    assert parser.parse(["w1", "w2"], upos=["NOUN"] * 2).labels[1] == label
    assert "200 sentences are model-labelled" in caplog.text
