"""Dividing a spaCy Doc into sentences, and writing their trees into it.

A *blank* is a token of nothing but white space or invisible characters. spaCy has such tokens, and the parser never
sees them. The other tokens are *words*.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from spacy.parts_of_speech import IDS
from spacy.tokens import Doc, Token

from chenmanning.formats.plain.whitespace import first_visible

if TYPE_CHECKING:
    from chenmanning.model.storage import AnyModel
    from chenmanning.sentences.tree import Tree


@dataclass
class Sentence:
    start: int  # the index of its first token, which may be a blank
    words: list[Token] = field(default_factory=list)
    blanks: list[Token] = field(default_factory=list)


def sentences_of(doc: Doc, our_offsets: set[int]) -> list[Sentence]:
    """Divide a Doc into sentences. Its own boundaries stay, even one that makes a sentence of blanks alone.

    Where it leaves a boundary open, a word starts a sentence if it lies at one of `our_offsets`.
    """
    hooked_starts = {sentence.start for sentence in doc.sents} if "sents" in doc.user_hooks else ()
    sentences: list[Sentence] = []
    for token in doc:
        text = token.text
        indent = first_visible(text)
        is_blank = indent == len(text)
        starts = token.is_sent_start
        if starts is None and sentences and sentences[-1].words and not is_blank:
            starts = token.idx + indent in our_offsets
        if starts or not sentences or token.i in hooked_starts:
            sentences.append(Sentence(token.i))
        if is_blank:
            sentences[-1].blanks.append(token)
        else:
            sentences[-1].words.append(token)
    return sentences


def annotate(doc: Doc, sentences: list[Sentence], trees: list["Tree"], *, model: "AnyModel", retag: bool) -> None:
    """Write each sentence's tree into the Doc, with those of the model's tags and lemmas that the Doc lacks."""
    for sentence, tree in zip(sentences, trees, strict=True):
        if model.tag_chooser:
            _set_tags(sentence.words, tree, overwrite=retag)
        if model.lemmatizer:
            _set_lemmas(sentence.words, tree)
    _tag_blanks(doc, sentences, model)
    _set_arcs(doc, sentences, trees)


def _set_tags(words: list[Token], tree: "Tree", overwrite: bool) -> None:
    """Give words the tags that they lack, or with `overwrite` all their tags. An empty morph is not a lacking one."""
    missing = [None] * len(words)
    columns = zip(words, tree.upos or missing, tree.xpos or missing, tree.feats or missing, strict=True)
    for word, upos, xpos, feats in columns:
        if upos in IDS and (overwrite or not word.pos):
            word.pos_ = upos
        if xpos and (overwrite or not word.tag):
            word.tag_ = xpos
        if overwrite or not word.has_morph():
            word.set_morph(feats or "")


def _set_lemmas(words: list[Token], tree: "Tree") -> None:
    """Give words the lemmas that they lack. One that has none in UD gets its own text, as spaCy would give it."""
    for word, lemma in zip(words, tree.lemmas or (), strict=True):
        if not word.lemma:
            word.lemma_ = lemma or word.text


def _tag_blanks(doc: Doc, sentences: list[Sentence], model: "AnyModel") -> None:
    """Give blanks what spaCy's own models give to white space, in each column that the Doc's words have.

    If there are no words, the columns are those that the model fills.
    """
    blanks = [blank for sentence in sentences for blank in sentence.blanks]
    if not blanks:
        return
    if len(blanks) < len(doc):
        columns = set(filter(doc.has_annotation, ("POS", "TAG", "MORPH", "LEMMA")))
    else:
        columns = _predicted_columns(model)
    for blank in blanks:
        if "POS" in columns and not blank.pos:
            blank.pos_ = "SPACE"
        if "TAG" in columns and not blank.tag:
            blank.tag_ = "_SP"
        if "MORPH" in columns and not blank.has_morph():
            blank.set_morph("")
        if "LEMMA" in columns and not blank.lemma:
            blank.lemma_ = blank.text


def _predicted_columns(model: "AnyModel") -> set[str]:
    from chenmanning.sentences.columns import EMPTY
    from chenmanning.text.tagger import tags_by_label

    labels = tags_by_label(model.tag_chooser) if model.tag_chooser else []
    is_predicted = {
        "POS": any(tags.upos in IDS for tags in labels),
        "TAG": any(tags.xpos != EMPTY for tags in labels),
        "MORPH": bool(labels),
        "LEMMA": bool(model.lemmatizer),
    }
    return {column for column in is_predicted if is_predicted[column]}


def _set_arcs(doc: Doc, sentences: list[Sentence], trees: list["Tree"]) -> None:
    """Write the trees' heads and labels, and the sentences' starts, into the Doc.

    As in spaCy's own parser, a root is its own head and is labelled ROOT. A blank depends on the token before it. If it
    comes before its sentence's first word, it depends on that word, since spaCy finds sentences from their arcs.
    """
    if not len(doc):
        return
    head_offsets = [0] * len(doc)
    labels = ["dep"] * len(doc)
    starts = [-1] * len(doc)  # as spaCy has them: 1 for a sentence's first token, and -1 for any other
    for sentence, tree in zip(sentences, trees, strict=True):
        starts[sentence.start] = 1
        places = [word.i for word in sentence.words]
        for place, head, label in zip(places, tree.heads, tree.labels, strict=True):
            head_offsets[place] = places[head - 1] - place if head else 0
            labels[place] = label
        first_word = places[0] if places else sentence.start
        for blank in sentence.blanks:
            head_offsets[blank.i] = -1 if blank.i > first_word else first_word - blank.i
    add = doc.vocab.strings.add
    label_ids = [add(label if offset else "ROOT") for label, offset in zip(labels, head_offsets, strict=True)]
    doc.from_array(["HEAD", "DEP"], np.column_stack([_unsigned(head_offsets), np.array(label_ids, np.uint64)]))
    doc.from_array(["SENT_START"], _unsigned(starts))  # those that spaCy works out can be wrong where arcs cross


def _unsigned(numbers: list[int]) -> np.ndarray:
    return np.array(numbers, np.int64).astype(np.uint64)
