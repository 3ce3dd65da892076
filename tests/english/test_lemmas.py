"""The bundled models' lemmas: irregular forms, and the contractions whose lemma only the tree tells."""

import unicodedata

import pytest

INFLECTED = [
    ("They fled the city.", "fled", "flee"),
    ("The army freed the prisoners.", "freed", "free"),
    ("The box slid across the floor.", "slid", "slide"),
    ("He was wandering in the park.", "wandering", "wander"),
    ("They found two corpses.", "corpses", "corpse"),
    ("The geese flew south.", "geese", "goose"),
    ("She sang a song.", "sang", "sing"),
    ("He underwent surgery.", "underwent", "undergo"),
    ("The horses were bred for speed.", "bred", "breed"),
    ("She lent me a book.", "lent", "lend"),
    ("He sold his neckties.", "neckties", "necktie"),
    ("The problem reemerged in May.", "reemerged", "reemerge"),
    ("H\u0331ave a seat.", "H\u0331ave", "\u1e96ave"),
]
CONTRACTED = [
    ("She's written it.", "'s", "have"),
    ("It's been fun.", "'s", "have"),
    ("He's gone home.", "'s", "have"),
    ("It's got to go.", "'s", "have"),
    ("Who's eaten my cake?", "'s", "have"),
    ("She's been working all night.", "'s", "have"),
    ("It's written in French.", "'s", "be"),
    ("She's a doctor.", "'s", "be"),
    ("He's running late.", "'s", "be"),
    ("Let's go.", "'s", "we"),
    ("I'd never seen him before.", "'d", "have"),
    ("They'd gone to bed.", "'d", "have"),
    ("I'd better go.", "'d", "have"),
    ("I'd like a coffee.", "'d", "would"),
    ("They'd have come.", "'d", "would"),
]


@pytest.mark.parametrize(("text", "form", "lemma"), INFLECTED + CONTRACTED)
def test_a_word_gets_its_lemma(bundled, text, form, lemma):
    (tree,) = bundled.parse_text(text)
    assert tree.lemmas[tree.words.index(form)] == lemma


def test_lemmas_are_composed(bundled):
    """Some letters compose with an accent in only one of their cases."""
    starts = ["H\u0331", "T\u0308", "J\u030c", "I\u0307", "ß\u0301", "e\u0301", "\u0390"]
    words = [change(start + end) for start in starts for end in ("ave", "ies", "") for change in (str, str.upper)]
    sentences = [[(word, upos)] for word in words for upos in ("VERB", "NOUN", "PROPN")]
    trees = [*bundled.parse_many(sentences), *bundled.parse_text("H\u0331ave a look.")]
    assert all(unicodedata.is_normalized("NFC", lemma) for tree in trees for lemma in tree.lemmas)
