import pickle
import shutil

import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.pipeline import Sentencizer
from spacy.tokens import Doc, DocBin
from spacy.training import Example

from chenmanning import InputError

TEXTS = ["Book the flight through Houston.  It leaves\nat noon.\n\nThanks", "", " \n", "\nGo."]


def arcs(doc):
    return [(token.head.i, token.dep_, token.pos_, token.is_sent_start) for token in doc]


@pytest.fixture(scope="module")
def nlp():
    nlp = spacy.blank("en")
    nlp.add_pipe("chenmanning")
    return nlp


def test_heads_labels_tags_and_sentences(nlp):
    doc = nlp(TEXTS[0])
    assert [sentence.text.strip() for sentence in doc.sents] == [TEXTS[0][:32], "It leaves\nat noon.", "Thanks"]
    assert arcs(doc)[:3] == [(0, "ROOT", "VERB", True), (2, "det", "DET", False), (0, "obj", "NOUN", False)]
    assert (doc[2].tag_, str(doc[2].morph)) == ("NN", "Number=Sing")
    assert [token.text for token in doc[2].lefts] == ["the"] and doc.has_annotation("DEP", require_complete=True)


def test_pipe_works_in_batches_and_agrees(nlp, monkeypatch):
    expected, parser, calls = [arcs(nlp(text)) for text in TEXTS], nlp.get_pipe("chenmanning").parser, []
    parse_many = parser.parse_many
    monkeypatch.setattr(parser, "parse_many", lambda *a, **k: calls.append(1) or parse_many(*a, **k))
    assert list(map(arcs, nlp.pipe(TEXTS * 3, batch_size=6))) == expected * 3 and len(calls) == 2


def test_given_sentences_and_tags_are_kept(nlp):
    words, starts = ["They", "book", "flights", ".", "Go"], [True, False, True, False, False]
    doc = nlp(Doc(nlp.vocab, words, pos=["", "NOUN", "", "", ""], sent_starts=starts))
    assert list(map(len, doc.sents)) == [2, 3] and doc[1].pos_ == "NOUN"


def test_a_saved_pipeline_needs_no_other_file(run_folder, tmp_path):
    shutil.copy(run_folder / "model.safetensors", tmp_path / "model")
    nlp = spacy.blank("en")
    nlp.add_pipe("sentencizer")
    nlp.add_pipe("chenmanning", config={"model": str(tmp_path / "model")})
    nlp.to_disk(tmp_path / "nlp")
    (tmp_path / "model").unlink()
    from_bytes = spacy.util.load_model_from_config(nlp.config).from_bytes(nlp.to_bytes())
    assert arcs(spacy.load(tmp_path / "nlp")(TEXTS[0])) == arcs(from_bytes(TEXTS[0])) == arcs(nlp(TEXTS[0]))


def chunks(doc):
    return [chunk.text for chunk in doc.noun_chunks]


@pytest.mark.parametrize("language", ["en", "fr", "fi", "xx"])
def test_noun_chunks_wherever_a_doc_goes(language):
    nlp = spacy.blank(language)
    older = nlp.make_doc("She gave the boy a book.")
    nlp.add_pipe("chenmanning")
    doc = nlp(older.text)
    docs = [doc, nlp(older), pickle.loads(pickle.dumps(doc)), *nlp.pipe([doc.text] * 2, n_process=2, batch_size=1)]
    docs += DocBin().from_bytes(DocBin(docs=[doc]).to_bytes()).get_docs(nlp.vocab)
    assert list(map(chunks, docs)) == [["She", "the boy", "a book"]] * 6
    assert chunks(doc[2:]) == ["the boy", "a book"]


def test_a_saved_pipeline_has_chunks_and_labels(nlp, tmp_path):
    nlp.to_disk(tmp_path)
    loaded = spacy.load(tmp_path)
    assert chunks(loaded("She gave the boy a book.")) == ["She", "the boy", "a book"]
    labels = set(loaded.pipe_labels["chenmanning"])
    assert {token.dep_ for token in loaded(TEXTS[0])} <= labels and not {"root", "_", ""} & labels
    assert loaded.pipe_labels == nlp.pipe_labels


def test_evaluate_scores_arcs_sentences_and_tags(nlp):
    gold = Doc(
        nlp.vocab,
        words=["Book", "the", "flight"],
        heads=[0, 2, 0],
        deps=["root", "det", "iobj"],
        pos=["VERB", "DET", "NOUN"],
        tags=["VB", "DT", "NN"],
    )
    scores = nlp.evaluate([Example(nlp.make_doc(gold.text), gold)])
    assert [scores[name] for name in ("dep_uas", "sents_f", "pos_acc", "tag_acc")] == [1, 1, 1, 1]
    assert scores["dep_las"] == pytest.approx(2 / 3)


def starts(doc):
    return [sentence.start for sentence in doc.sents]


@pytest.mark.parametrize(
    "text", ["It rained.\n\nWe left.  They stayed.", "\n Go.\n", "Go. \u200b \n Stay.\n\n", " ", "Hi.\n\n-\n\n"]
)
def test_the_sentencizers_boundaries_stay(nlp, text):
    doc = Sentencizer()(nlp.make_doc(text))
    before = starts(doc)
    assert starts(nlp(doc)) == starts(Doc(nlp.vocab).from_bytes(doc.to_bytes())) == before
    assert all(token.head.sent == token.sent for token in doc)


@given(st.lists(st.tuples(st.sampled_from(["We", "left", ".", "\n\n", " "]), st.sampled_from([True, False, None]))))
def test_every_given_boundary_stays(nlp, tokens):
    given_starts = [start for _, start in tokens]
    doc = nlp(Doc(nlp.vocab, [word for word, _ in tokens], sent_starts=given_starts.copy()))
    assert all(start in (None, token.is_sent_start) for start, token in list(zip(given_starts, doc, strict=True))[1:])
    assert [token.sent.start for token in doc if token.dep_ == "ROOT"] == starts(doc)
    assert all(doc.has_annotation(name, require_complete=True) for name in ("POS", "TAG", "MORPH", "LEMMA", "DEP"))


def test_a_hooks_boundaries_stay(nlp):
    doc = nlp.make_doc("We left they stayed")
    doc.user_hooks["sents"] = lambda doc: [doc[:2], doc[2:]]
    assert [token.head.i for token in nlp(doc)] == [1, 1, 3, 3]


def test_white_space_is_tagged_as_spacy_tags_it(nlp):
    doc = nlp.make_doc("Go\n\nhome  now")
    doc[3].tag_ = "MINE"
    nlp(doc)
    assert (doc[1].pos_, doc[1].tag_, doc[1].lemma_, doc[1].has_morph()) == ("SPACE", "_SP", "\n\n", True)
    assert (doc[3].pos_, doc[3].tag_) == ("SPACE", "MINE")


def test_a_model_with_no_tagger_makes_up_no_tags(run_folder):
    nlp = spacy.blank("en")
    nlp.add_pipe("chenmanning", config={"model": str(run_folder)})
    doc = nlp(Doc(nlp.vocab, ["Go", "\n", "home"], pos=["VERB", "", "ADV"]))
    assert doc[1].pos_ == "SPACE" and not any(map(doc.has_annotation, ("TAG", "MORPH", "LEMMA")))
    assert not nlp(" ").has_annotation("POS")


@pytest.mark.parametrize("retag", [False, True])
@pytest.mark.parametrize("tags", [None, ["PRP", "VBZ", "NNS"]])
def test_an_empty_morph_stays_and_an_unset_one_is_predicted(nlp, tags, retag):
    doc = Doc(nlp.vocab, ["She", "reads", "books"], tags=tags, pos=tags and ["PRON", "VERB", "NOUN"])
    doc[0].set_morph("")
    doc[1].set_morph("Person=3")
    doc = nlp.create_pipe("chenmanning", config={"retag": retag})(doc)
    assert [bool(str(doc[0].morph)), str(doc[1].morph) != "Person=3"] == [retag, retag]
    assert str(doc[2].morph) == "Number=Plur"


@pytest.mark.parametrize("set_first", [False, True])
def test_a_bad_doc_goes_to_the_error_handler_alone(set_first):
    def handler(name, component, docs, error):
        calls.append((name, component, docs, type(error)))

    calls = []
    nlp = spacy.blank("en")
    if set_first:
        nlp.set_error_handler(handler)
    component = nlp.add_pipe("chenmanning", name="syntax", config={"beam": 256})
    if not set_first:
        nlp.set_error_handler(handler)
    too_long = Doc(nlp.vocab, ["a"] * 4000, sent_starts=[False] * 4000)
    assert [doc[0].dep_ for doc in nlp.pipe(["Go.", too_long, "Stay.", "Run."], batch_size=3)] == ["ROOT"] * 3
    assert nlp(too_long) is too_long
    assert calls == [("syntax", component, [too_long], InputError)] * 2

    nlp.set_error_handler(spacy.util.raise_error)
    docs = nlp.pipe(["Go.", too_long])
    assert next(docs).text == "Go."
    with pytest.raises(InputError):
        next(docs)


def test_a_tree_and_a_doc_have_the_same_chunks(nlp):
    text = "My sister's old car and the two red vans stood in Main Street. We saw them."
    trees = nlp.get_pipe("chenmanning").parser.parse_text(text)
    by_sentence = [[chunk.text for chunk in tree.noun_chunks] for tree in trees]
    assert by_sentence == [chunks(sentence) for sentence in nlp(text).sents]
    assert by_sentence[0][:2] == ["My sister's old car", "the two red vans"]
