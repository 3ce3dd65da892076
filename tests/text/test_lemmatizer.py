import itertools
import json
from dataclasses import replace

import conllu
import numpy as np
import pytest
from samples import AWKWARD, PIPELINE, TEST, TINY, TRAIN, rows, with_lemmas

import chenmanning
from chenmanning import InputError, Tree
from chenmanning.formats.conll.reader import read_conll
from chenmanning.formats.unimorph import Entry
from chenmanning.model.lemmatizer import Edit, Homograph
from chenmanning.model.storage import load_model, save_model
from chenmanning.sentences.columns import Column, Tags
from chenmanning.sentences.heads import BAD_HEAD, NO_HEAD
from chenmanning.text import lemmatizer as stage
from chenmanning.training.text import lexicon
from chenmanning.training.text.lemmatizer import train_lemmatizer

STEMS = ["mach", "sag", "leb", "kauf", "lach", "hol", "spiel", "such", "wohn", "zahl", "koch", "mal"]
REGULAR = [(f"{stem}te", f"{stem}en", "VERB") for stem in STEMS]
REGULAR += [(f"{stem.title()}ers", f"{stem.title()}er", "NOUN") for stem in STEMS]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lemmas")
    for path in (TRAIN, TEST):
        (folder / path.name).write_text(with_lemmas(path.read_text()))
    (folder / "lexicon.tsv").write_text("goose\tgeese\tN;PL\ngoose\tgeese\tV\n")
    data = [f"data.train={folder / TRAIN.name}", f"data.dev={folder / TEST.name}"]
    data.append(f"lemmatizer.lexicon={folder / 'lexicon.tsv'}")
    chenmanning.train(None, [*data, f"output={folder / 'run'}", *TINY, *PIPELINE, "lemmatizer.epochs=8"], quiet=True)
    return folder / "run"


@pytest.fixture(scope="module")
def lemmatizing(folder):
    return chenmanning.load(folder)


def lemmas_in(path):
    return [row[2] for sentence in rows(path.read_text()) for row in sentence]


def batch_of(tmp_path, words):
    """Return a batch that has a sentence for each (form, lemma, upos), or (form, lemma, upos, feats)."""
    path = tmp_path / "words.conllu"
    cells = [(*word, "_")[:4] for word in words]
    path.write_text("".join("1\t{}\t{}\t{}\t_\t{}\t0\troot\t_\t_\n\n".format(*word) for word in cells))
    return read_conll(path)


def guessed(tmp_path, training, words, predicted_tags=None, known_words=(), entries=()):
    sentences = batch_of(tmp_path, training)
    model = train_lemmatizer(sentences, predicted_tags, known_words=known_words, entries=entries, epochs=30, seed=1)
    batch = batch_of(tmp_path, [(form, "_", upos) for form, upos in words])
    return stage.LemmatizerStage(model).lemmatize(batch).lemmas.tolist()


def test_it_learns_prefixes_suffixes_case_and_exceptions(tmp_path):
    training = [("war", "sein", "VERB"), ("ipod", "iPod", "NOUN")] * 3
    for stem in STEMS:
        training += [(f"ge{stem}t", f"{stem}en", "VERB"), (f"{stem.title()}te", f"{stem}en", "VERB")]
        training += [(f"{stem.title()}ers", f"{stem.title()}er", "NOUN")]
    words = [("gehört", "VERB"), ("Übte", "VERB"), ("Öffners", "NOUN"), ("War", "VERB"), ("IPOD", "NOUN")]
    assert guessed(tmp_path, training, words) == ["hören", "üben", "Öffner", "sein", "iPod"]


def test_it_overrules_a_tagger_that_it_has_seen_go_wrong(tmp_path):
    training = [(f"{stem}te", f"{stem}en", "VERB") for stem in STEMS] + [(stem, stem, "NOUN") for stem in STEMS]
    training += [(f"{stem}e", f"{stem}e", "NOUN") for stem in STEMS]
    all_nouns = Column.filled(Tags("NOUN"), len(training))
    assert guessed(tmp_path, training, [("hörte", "NOUN")], predicted_tags=all_nouns) == ["hören"]


def test_known_words_decide_between_edits(tmp_path):
    lemmas = [f"{stem}ak" for stem in STEMS[::2]] + [f"{stem}ake" for stem in STEMS[1::2]]
    training = [(lemma.removesuffix("e") + "ing", lemma, "VERB") for lemma in lemmas]
    words = [("quaking", "VERB"), ("soaking", "VERB")]
    assert guessed(tmp_path, training, words, known_words=[*lemmas, "quake", "soak"]) == ["quake", "soak"]


def test_a_lexicon_counts_even_if_it_shares_no_word_with_the_treebank(tmp_path):
    entries = [Entry("gehen", "ging", "VERB"), Entry("Haus", "Häuser", "NOUN"), Entry("Vers", "Vers", "NOUN")]
    words = [("ging", "VERB"), ("Häuser", "NOUN"), ("Vers", "NOUN"), ("hörte", "VERB")]
    assert guessed(tmp_path, REGULAR, words, entries=entries) == ["gehen", "Haus", "Vers", "hören"]


def test_accents_that_only_the_lexicon_writes_are_dropped(tmp_path):
    stems = ["".join(parts) for parts in itertools.product(STEMS[:8], repeat=3)]
    training = [(f"{stem}te", f"{stem}ön", "VERB") for stem in stems] + [("hör", "hör", "VERB")]
    entries = [Entry(f"{stem}ön", f"{stem}tē", "VERB") for stem in stems] + [Entry("gēhön", "gīng", "VERB")]
    assert guessed(tmp_path, training, [("ging", "VERB")], entries=entries) == ["gehön"]


def test_a_lexicon_with_other_conventions_is_overruled(tmp_path):
    stems = [first + second for first in STEMS for second in STEMS]
    training = [(f"{stem}te", f"{stem}en", "VERB") for stem in stems] * 3
    entries = [Entry(f"{stem}ēn", f"{stem}te", "VERB") for stem in [*stems, "hör"]]
    assert guessed(tmp_path, training, [("hörte", "VERB"), ("machsagte", "VERB")], entries=entries) == [
        "hören",
        "machsagen",
    ]


def test_a_large_lexicon_stores_only_what_the_rules_do_not_imply(tmp_path, monkeypatch):
    monkeypatch.setattr(lexicon, "MAX_UNPRUNED_FORMS", 0)
    entries = [Entry(lemma, form, upos) for form, lemma, upos in [*REGULAR, ("ging", "gehen", "VERB")]]
    model = train_lemmatizer(batch_of(tmp_path, REGULAR), None, known_words=[], entries=entries, epochs=1, seed=1)
    assert len(model.listed_forms) == 1
    assert guessed(tmp_path, REGULAR, [("ging", "VERB"), ("sagte", "VERB")], entries=entries) == ["gehen", "sagen"]


def test_a_run_keeps_its_lexicon_in_the_model(lemmatizing):
    assert lemmatizing.parse(["The", "geese"], upos=["DET", "NOUN"]).lemmas == ["the", "goose"]


def test_typos_and_slips_are_not_learned(tmp_path):
    stems = [first + second for first in STEMS for second in STEMS]
    training = [(f"{stem}te", f"{stem}en", "VERB") for stem in stems]
    entries = [Entry(lemma, form, upos) for form, lemma, upos in training]
    entries += [Entry("gehen", "ging", "VERB"), Entry("leihen", "lieh", "VERB"), Entry("wandern", "wandern", "VERB")]
    training += [("ging", "gingen", "VERB"), ("lieh", "machsagen", "VERB")] * 3
    training += [("wandern", "wundern", "VERB", "Typo=Yes"), ("nciht", "nicht", "PART", "Typo=Yes")] * 3
    words = [("ging", "VERB"), ("lieh", "VERB"), ("wandern", "VERB"), ("nciht", "PART")]
    assert guessed(tmp_path, training, words, entries=entries) == ["gehen", "leihen", "wandern", "nicht"]


def test_lemmas_are_composed(tmp_path):
    training = [(stem.title(), stem, "VERB") for stem in STEMS]
    assert guessed(tmp_path, training, [("H\u0331ave", "VERB")]) == ["\u1e96ave"]


def clause(auxiliary, lemma, verb, has_object):
    """Return a sentence such as "she 's sagt it". Its tags do not tell the auxiliary's lemmas apart."""
    last = "it\tit\tPRON\t_\t_\t3\tobj" if has_object else "here\there\tADV\t_\t_\t3\tadvmod"
    words = ["she\tshe\tPRON\t_\t_\t3\tnsubj", f"{auxiliary}\t{lemma}\tAUX\t_\t_\t3\taux"]
    words += [f"{verb}t\t{verb}en\tVERB\t_\t_\t0\troot", last]
    return "".join(f"{number}\t{word}\t_\t_\n" for number, word in enumerate(words, 1)) + "\n"


def read_clauses(tmp_path, clauses):
    (tmp_path / "clauses.conllu").write_text("".join(clauses))
    return read_conll(tmp_path / "clauses.conllu")


@pytest.fixture
def contracting(tmp_path):
    """Return a lemmatizer whose `'s` is `have` before an object. Only the silver `has` shows that `geht` takes it."""
    gold = [clause("'s", "be", stem, False) for stem in STEMS * 3] + [clause("is", "be", stem, False) for stem in STEMS]
    gold += [clause(form, "have", stem, True) for stem in STEMS for form in ("'s", "has")]
    silver = [clause("has", "_", "geh", False), clause("is", "_", "sag", False), clause("'s", "be", "geh", False)] * 30
    silver = read_clauses(tmp_path, silver)
    return train_lemmatizer(read_clauses(tmp_path, gold), None, known_words=[], silver=silver, epochs=8, seed=1)


def test_the_tree_decides_the_lemma_of_a_homograph(contracting, lemmatizing, tmp_path):
    assert contracting.homographs == [Homograph("'s", "AUX", ["be", "have"])]
    save_model(replace(lemmatizing.model, lemmatizer=contracting), tmp_path / "model", compact=True)
    lemmatizer = stage.LemmatizerStage(load_model(tmp_path / "model").lemmatizer)
    clauses = [clause("'s", "_", "hör", True), clause("'s", "_", "hör", False), clause("’S", "_", "geh", False)]
    batch = read_clauses(tmp_path, [*clauses, clause("'s", "given", "hör", True)])
    assert lemmatizer.lemmatize(batch).lemmas.tolist()[1::4] == ["have", "be", "have", "given"]
    assert lemmatizer.lemmatize(replace(batch, lemmas=None)).lemmas.tolist()[1::4] == ["have", "be", "have", "have"]


def test_a_homograph_without_a_tree_gets_its_usual_lemma(contracting, tmp_path):
    batch = read_clauses(tmp_path, [clause("'s", "_", "hör", True)])
    lemmatizer = stage.LemmatizerStage(contracting)
    assert lemmatizer.lemmatize(replace(batch, arcs=None)).lemmas[1] == "be"
    for head, lemmas in [(NO_HEAD, {"be"}), (BAD_HEAD, {"be"}), (10**9, {"be", "have"})]:
        arcs = batch.arcs._replace(heads=np.full(batch.size, head, np.int32))
        assert lemmatizer.lemmatize(replace(batch, arcs=arcs)).lemmas[1] in lemmas


def test_a_form_whose_annotators_disagree_is_no_homograph(tmp_path):
    gold = [clause("'s", lemma, stem, False) for stem in STEMS * 2 for lemma in ("be", "have")]
    assert not train_lemmatizer(read_clauses(tmp_path, gold), None, known_words=[], epochs=1, seed=1).homographs


def test_training_scores_it_and_info_names_it(folder, cli):
    summary = json.loads(cli("info", folder, "--json")[1])
    assert "lemmatizer" in summary["parts"]
    assert summary["scores"]["dev_text_lemmas"] > 0.8 * summary["scores"]["dev_text_words"]


def test_a_treebank_without_lemmas_gives_none_and_fine_tuning_keeps_the_old_one(folder, tmp_path):
    settings = [f"data.train={TRAIN}", *TINY, "training.epochs=1", "lemmatizer.epochs=1"]
    assert chenmanning.train(None, [*settings, f"output={tmp_path / 'a'}"], quiet=True).model.lemmatizer is None
    tuned = chenmanning.train(None, [*settings, f"output={tmp_path / 'b'}", f"start_from={folder}"], quiet=True)
    assert tuned.model.lemmatizer.edits == load_model(folder).lemmatizer.edits


@pytest.mark.parametrize("retag", [False, True])
def test_only_missing_lemmas_are_filled_in(lemmatizing, tmp_path, retag):
    text = AWKWARD.replace("\tcan\t", "\t odd Lemma\t") + "1\tany\t_\tX\t_\t_\t0\tgoeswith\t_\t_\n\n"
    (tmp_path / "in.conllu").write_text(text)
    lemmatizing.parse_file(tmp_path / "in.conllu", tmp_path / "out", retag=retag)
    lemmas = lemmas_in(tmp_path / "out")
    assert lemmas[:4] == ["I", " odd Lemma", "not", "#"]
    assert lemmas[4].lower() == "hà nội\u2028"
    assert lemmas[5:] == ["_", "_"]
    trees = lemmatizing.parse_many(chenmanning.read_trees(tmp_path / "in.conllu"), retag=retag)
    assert "".join(map(str, trees)) == (tmp_path / "out").read_text()


def test_every_kind_of_sentence_keeps_its_lemmas(lemmatizing):
    words = ["The", "dogs"]
    tokens = conllu.parse("1\tThe\t_\t_\t_\t_\t_\t_\t_\t_\n2\tdogs\tHound\t_\t_\t_\t_\t_\t_\t_\n")[0]
    for sentence in (Tree(words, lemmas=[None, "Hound"]), {"words": words, "lemmas": ["_", "Hound"]}, tokens):
        assert lemmatizing.parse(sentence).lemmas == ["the", "Hound"]
        assert lemmatizing.tag(sentence).lemmas == ["the", "Hound"]
    assert lemmatizing.parse(words, lemmas=["", "Hound"]).lemmas == ["the", "Hound"]
    assert tokens[0]["lemma"] == "_"


def test_spacy_keeps_its_lemmas_and_gets_the_others(folder):
    spacy = pytest.importorskip("spacy")
    nlp = spacy.blank("en")
    nlp.add_pipe("chenmanning", config={"model": str(folder)})
    doc = nlp.make_doc("The dogs")
    doc[1].lemma_ = "Hound"
    assert [token.lemma_ for token in nlp(doc)] == ["the", "Hound"]


def test_every_output_has_the_same_lemmas(lemmatizing, tmp_path):
    text = 'The dogs were "barking". İSTANBUL ß \\ _'
    (tmp_path / "in.txt").write_text(text)
    lemmatizing.parse_file(tmp_path / "in.txt", tmp_path / "out.conllu")
    lemmatizing.parse_file(tmp_path / "in.txt", tmp_path / "out.jsonl")
    lemmas = [lemma for tree in lemmatizing.parse_text(text) for lemma in tree.lemmas]
    assert lemmas[0] == "the"
    assert lemmas_in(tmp_path / "out.conllu") == lemmas
    lines = (tmp_path / "out.jsonl").read_text().splitlines()
    assert [word["lemma"] for line in lines for word in json.loads(line)["words"]] == lemmas


def test_what_it_remembers_changes_nothing(lemmatizing, monkeypatch):
    model = lemmatizing.model.lemmatizer
    batches = [replace(read_conll(path), lemmas=None) for path in (TRAIN, TEST, TRAIN)]
    expected = [stage.LemmatizerStage(model).lemmatize(batch).lemmas.tolist() for batch in batches]
    for limit in (1 << 22, 10):
        monkeypatch.setattr(stage, "REMEMBERED_BYTES", limit)
        shared = stage.LemmatizerStage(model)
        assert [shared.lemmatize(batch).lemmas.tolist() for batch in batches] == expected


def test_a_form_may_have_any_number_of_tags(english, tmp_path):
    words = [("saw", "_", upos, f"Id={number}") for number in range(200) for upos in ("VERB", "NOUN")]
    shared = stage.LemmatizerStage(english.model.lemmatizer)
    lemmas = shared.lemmatize(batch_of(tmp_path, words * 2)).lemmas.tolist()
    backwards = stage.LemmatizerStage(english.model.lemmatizer).lemmatize(batch_of(tmp_path, words[::-1]))
    assert lemmas == backwards.lemmas.tolist()[::-1] * 2
    assert set(lemmas) == {"see", "saw"}


@pytest.mark.parametrize(
    "damage",
    [
        {"edits": []},
        {"edits": [Edit(), Edit(new_suffix="a\tb")]},
        {"flags": np.zeros(1, np.int32)},
        {"lexicon": np.array([255, 10], np.uint8)},
        {"edit_weights": np.zeros(0, np.float32)},
        {"casing_weights": np.zeros(3, np.float32)},
        {"listed_classes": np.zeros(1 << 20, np.uint8)},
        {"listed_forms": np.array([7])},
        {"trusted_classes": "all"},
        {"listed_forms": np.array([1 << 40, 1 << 30])},
        {"homographs": [Homograph("a", "X", ["b", "c"])], "relations": ["obj"]},
        {"homographs": [Homograph("a", "X", [])], "relations": ["obj"], "homograph_weights": np.zeros(2, np.float32)},
    ],
)
def test_a_damaged_lemmatizer_is_refused(lemmatizing, tmp_path, damage):
    model = lemmatizing.model
    save_model(replace(model, lemmatizer=replace(model.lemmatizer, **damage)), tmp_path / "model")
    with pytest.raises(InputError, match="damaged"):
        load_model(tmp_path / "model")
