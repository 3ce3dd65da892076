import pytest
from samples import TEST, conll
from udtools import udeval

from chenmanning import InputError, evaluate


def score(tmp_path, gold, system):
    (tmp_path / "gold").write_text(gold)
    (tmp_path / "system").write_text(system)
    return evaluate(tmp_path / "gold", tmp_path / "system")


def assert_official(gold, system):
    official, ours = (
        udeval.evaluate(*(udeval.load_conllu_file(str(path)) for path in (gold, system))),
        evaluate(gold, system),
    )
    assert 0 < ours.las < ours.uas < 100
    assert (ours.words, ours.uas, ours.las) == pytest.approx(
        (official["Words"].gold_total, 100 * official["UAS"].f1, 100 * official["LAS"].f1), abs=1e-9
    )


def test_every_score_on_a_worked_example(tmp_path):
    gold = conll([2, 0, 2, 2], ["nsubj:pass", "root", "obj", "punct"]).replace("w4\t_\tNOUN", "w4\t_\tPUNCT") + conll(
        [0]
    )
    scores = score(tmp_path, gold, conll([2, 0, 2, 3], ["nsubj", "root", "obl", "punct"]) + conll([0]))
    assert (scores.sentences, scores.words, scores.uas, scores.las) == (2, 5, 80, 60)
    assert (scores.uas_no_punct, scores.las_no_punct, scores.root, scores.exact_labelled) == (100, 75, 100, 50)
    assert scores.by_label["obj"] == {"gold": 1, "system": 0, "precision": 0, "recall": 0, "f1": 0}
    assert scores.by_label["nsubj"]["f1"] == 100
    assert {name: tuple(row.values()) for name, row in scores.by_arc_length.items()} == {
        "root": (2, 100, 100),
        "1": (2, 100, 50),
        "2": (1, 0, 0),
    }
    assert scores.by_sentence_length == {"1-10": {"words": 5, "uas": 80, "las": 60}}


def test_the_official_scorer_agrees_on_the_sample(trained, cli, tmp_path):
    cli("parse", "-m", trained("training.epochs=1"), TEST, "-o", tmp_path / "out")
    assert_official(TEST, tmp_path / "out")


@pytest.mark.parametrize("name", ["English-EWT", "French-Sequoia", "Vietnamese-VTB"])
def test_the_official_scorer_agrees_on_real_treebanks(shared, parser, tmp_path, name):
    gold = next(shared.glob(f"treebanks/UD_{name}/*-dev.conllu"))
    parser.parse_file(gold, tmp_path / "out")
    assert_official(gold, tmp_path / "out")


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (conll([0, 1]).replace("w2", "other") + conll([0]), r"system:2: 'other' is 'w2' at .*gold:2"),
        (conll([0, 1, 1]), r"system:3: a sentence goes on here .*gold:4"),
        (conll([0, 1]), r"system:2: the file ends here, but .*gold:4 goes on"),
        (conll([0, 7]) + conll([0]), "system:2: HEAD is not a word"),
        (conll(["_", "_"]) + conll(["_"]), "system: the file has no trees"),
    ],
)
def test_files_that_do_not_match(tmp_path, system, message):
    with pytest.raises(InputError, match=message):
        score(tmp_path, conll([0, 1]) + conll([0]), system)
