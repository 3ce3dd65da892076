import shutil

import pytest
import spacy
from spacy.tokens import Doc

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
