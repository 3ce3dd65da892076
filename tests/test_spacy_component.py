import pickle
import shutil

import pytest
import spacy
from spacy.tokens import Doc, DocBin
from spacy.training import Example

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
