import random

import pytest
from samples import TEST, conll
from udtools import udeval

from chenmanning import InputError, evaluate
from chenmanning.treebank.reading import read_corpus
from chenmanning.treebank.surface import Surface


def score(tmp_path, gold, system):
    (tmp_path / "gold").write_text(gold)
    (tmp_path / "system").write_text(system)
    return evaluate(tmp_path / "gold", tmp_path / "system")


def assert_official(gold, system):
    official = udeval.evaluate(*(udeval.load_conllu_file(str(path)) for path in (gold, system)))
    ours = evaluate(gold, system)
    assert list(ours.official) == ["Tokens", "Sentences", "Words", "UPOS", "XPOS", "UFeats", "UAS", "LAS", "CLAS"]
    assert ours.official == pytest.approx({name: 100 * official[name].f1 for name in ours.official}, abs=1e-9)
    assert (ours.words, ours.uas, ours.las) == (official["Words"].gold_total, *map(ours.official.get, ("UAS", "LAS")))
    return ours


def cut_at_random(text, chance):
    """The text as random sentences, tokens, multiword tokens, tags and trees."""
    out = ""
    while text:
        lines, count = [], 0
        for _ in range(chance.randint(1, 4)):
            size, words = chance.randint(1, 3), chance.choice([1, 1, 2, 3])
            token, text = text[:size], text[size:]
            lines += [f"{count + 1}-{count + words}\t{token}" + "\t_" * 8] * (words > 1 and bool(token))
            for form in ([token] if words == 1 else chance.choices("abA", k=words)) if token else ():
                count += 1
                tags = [chance.choice(pair) for pair in (("X", "SYM"), "pq", ("Case=Nom", "Case=Nom|Odd=1", "_"))]
                arc = [str(chance.randint(count > 1, count - 1)), chance.choice(["obj", "obj:x", "det"]), "_", "_"]
                lines.append("\t".join([str(count), form, "_", *tags, *arc]))
        out += "\n".join(lines) + "\n\n"
    return out


@pytest.mark.parametrize("seed", range(20))
def test_the_official_scorer_agrees_however_the_text_is_cut(tmp_path, seed):
    chance = random.Random(seed)
    text = "".join(chance.choices("ab", k=300))
    score(tmp_path, cut_at_random(text, chance), cut_at_random(text, chance))
    assert 0 < assert_official(tmp_path / "gold", tmp_path / "system").official["Words"] < 100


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
    assert 0 < assert_official(TEST, tmp_path / "out").las < 100


@pytest.mark.parametrize("name", ["English-EWT", "French-Sequoia", "Vietnamese-VTB"])
def test_the_official_scorer_agrees_on_real_treebanks(shared, parser, english, tmp_path, name):
    gold = next(shared.glob(f"treebanks/UD_{name}/*-dev.conllu"))
    parser.parse_file(gold, tmp_path / "out")
    assert 0 < assert_official(gold, tmp_path / "out").las < 100
    (tmp_path / "text").write_text("".join(Surface.of(read_corpus(gold)).pieces()))
    english.parse_file(tmp_path / "text", tmp_path / "out", format="text")
    assert 0 < assert_official(gold, tmp_path / "out").official["Words"] < 100


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (conll([0, 1]).replace("w2", "other") + conll([0]), r"system:2: 'other' is 'w2' at .*gold:2"),
        (conll([0, 1, 1]), r"system:3: 'w3' is 'w1' at .*gold:4"),
        (conll([0, 1]), r"system:2: the file ends here, but .*gold:4 goes on"),
        (conll([0, 7]) + conll([0]), "system:2: HEAD is not a word"),
        (conll(["_", "_"]) + conll(["_"]), "system: the file has no trees"),
    ],
)
def test_files_that_do_not_match(tmp_path, system, message):
    with pytest.raises(InputError, match=message):
        score(tmp_path, conll([0, 1]) + conll([0]), system)
