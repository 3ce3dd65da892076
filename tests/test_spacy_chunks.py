import pytest
import spacy
from spacy.tokens import Doc

from chenmanning.spacy_chunks import claim, install


def parsed(vocab, tree):
    """`tree` has `word/UPOS/head/label` for each word, with heads from 1."""
    words, tags, heads, labels = zip(*(word.split("/") for word in tree.split(" ")), strict=True)
    heads = [int(head) - 1 if head != "0" else place for place, head in enumerate(heads)]
    return Doc(vocab, words=list(words), pos=list(tags), heads=heads, deps=list(labels))


def chunks(doc):
    return "|".join(chunk.text for chunk in doc.noun_chunks)


FRENCH = "le/DET/2/det chat/NOUN/0/ROOT noir/ADJ/2/amod de/ADP/5/case Jean/PROPN/2/nmod Roy/PROPN/5/flat:name"


@pytest.mark.parametrize(
    ("tree", "expected"),
    [
        ("She/PRON/4/nsubj is/AUX/4/cop a/DET/4/det nurse/NOUN/0/ROOT", "She|a nurse"),
        ("in/ADP/2/case town/NOUN/0/ROOT and/CCONJ/5/cc the/DET/5/det park/NOUN/2/conj", "town|the park"),
        (
            "my/PRON/2/nmod:poss son/NOUN/5/nmod:poss 's/PART/2/case toy/NOUN/5/compound car/NOUN/0/ROOT",
            "my son 's toy car",
        ),
        ("the/DET/4/det newly/ADV/3/advmod built/VERB/4/acl house/NOUN/0/ROOT", "the newly built house"),
        ("men/NOUN/0/ROOT who/PRON/3/nsubj sing/VERB/1/acl:relcl", "men|who"),
        ("men/NOUN/0/ROOT proud/ADJ/1/amod of/ADP/4/case it/PRON/2/obl", "men|it"),
        ("There/PRON/2/expl was/VERB/0/ROOT rain/NOUN/2/nsubj", "rain"),
        (FRENCH, "le chat noir|Jean Roy"),
        ("東京/PROPN/3/nmod の/ADP/1/case 大学/NOUN/0/ROOT に/ADP/3/case", "東京|大学"),
        ("magna/ADJ/3/amod venit/VERB/0/ROOT navis/NOUN/2/nsubj", "navis"),
        ("Jo/PROPN/0/ROOT \n/SPACE/1/dep Roy/PROPN/1/flat \n/SPACE/3/dep", "Jo \n Roy"),
        ("the//2/det dog//3/nsubj ran//0/ROOT", "the dog"),
    ],
)
@pytest.mark.parametrize("language", ["en", "fr", "xx"])
def test_chunks_follow_the_labels(language, tree, expected):
    doc = parsed(spacy.blank(language).vocab, tree)
    claim(doc)
    assert chunks(doc) == expected


@pytest.mark.parametrize(
    ("language", "tree"),
    [
        ("en", "Sit/VERB/0/ROOT on/ADP/1/prep the/DET/4/det mat/NOUN/2/pobj"),
        ("de", "der/DET/2/nk Hund/NOUN/3/sb bellt/VERB/0/ROOT"),
        ("fr", "Il/PRON/2/expl:subj voit/VERB/0/ROOT Jo/PROPN/2/iobj un/DET/5/det chat/NOUN/2/obj"),
    ],
)
def test_another_parsers_doc_keeps_its_chunks(language, tree):
    vocab = spacy.blank(language).vocab
    before = chunks(parsed(vocab, tree))
    install(vocab)
    assert chunks(parsed(vocab, tree)) == before != ""


def test_a_doc_with_no_tree_has_no_chunks():
    vocab = spacy.blank("xx").vocab
    install(vocab)
    with pytest.raises(ValueError, match="dependency tree"):
        chunks(Doc(vocab, words=["dogs"]))
