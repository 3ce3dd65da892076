"""Cleaning a text before it is tokenized, mapping its tokens back afterwards, and cleaning input that came tokenized.

A *plain* form is a form after cleaning. A text is plain if it has no character for which its forms need cleaning.
"""

from collections.abc import Callable

import numpy as np

from chenmanning.sentences.batch import Batch
from chenmanning.sentences.characters import Text
from chenmanning.sentences.columns import Column
from chenmanning.sentences.strings import Strings
from chenmanning.sentences.surface import Surface
from chenmanning.text.cleaning import invisibles, letters, line_breaks
from chenmanning.text.cleaning.draft import NO_PLACES, Draft
from chenmanning.text.cleaning.kinds import LINE_END, NOT_PLAIN
from chenmanning.text.cleaning.language import Language
from chenmanning.text.segmentation import NO_TOKEN, Respelled, Segmentation, cut_at, tokens_around


class Cleaner:
    def __init__(self, language: Language) -> None:
        self._language = language

    def clean_text(self, text: str, format: str = "text", passage_ends: np.ndarray = NO_PLACES) -> Draft:
        """Return the text as a model should see it.

        `text` may hold several *passages*, which are separate texts, and nothing is joined across `passage_ends`. Nor
        are lines joined in the formats that have one sentence on each: `lines`, `tokens` and `tagged`.
        """
        by_line = format in ("lines", "tokens", "tagged")
        has_tokens = format in ("tokens", "tagged")
        language = self._language
        draft = Draft(text)
        if not draft.had(NOT_PLAIN | LINE_END):
            return draft
        invisibles.drop_escape_sequences(draft)
        invisibles.drop_invisibles(draft, language, keep_line_end_hyphens=not by_line, may_cut=not has_tokens)
        letters.respell_apostrophes(draft, language, in_words=False)
        letters.respell_punctuation(draft, language)
        if "LATIN" not in language.unspaced_scripts:  # or else a token could end inside a ligature
            letters.respell_letters(draft)
        line_breaks.join_pages(draft, passage_ends, by_line)
        if not by_line:
            line_breaks.join_broken_words(draft, language)
        return draft

    def plain_forms(self, forms: Column[str]) -> Column[str]:
        """Return the cleaned forms, or the same column if none changes. A form that is all invisible stays as it is."""
        written = Strings.of(forms.values)
        draft = self._clean_words(written.as_lines())
        if not draft.is_changed:
            return forms
        plain = Strings.from_lines(draft.text)
        emptied = np.flatnonzero(plain.sizes == 0)
        return Column(forms.ids, plain.replaced(emptied, written.take(emptied)))

    def with_plain_forms(self, batch: Batch) -> Batch:
        if batch.plain_forms is not None:
            return batch
        return batch.replace(plain_forms=self.plain_forms(batch.forms))

    def split_as_written(self, form: str, split: Callable[[str], list[str]]) -> list[str]:
        """Return the words that `split` finds in the cleaned token.

        If the words are just pieces of the token, they are returned in its original spelling.
        """
        if form.isascii() and "`" not in form:  # the backtick is the only printable ASCII character that is respelled
            return split(form)
        draft = self._clean_words(form)
        if not draft.is_changed or not draft.text:
            return split(form)
        words = split(draft.text)
        if "".join(words) != draft.text:
            return words
        ends = np.cumsum([len(word) for word in words])
        true_starts = draft.true_starts(np.append(0, ends[:-1]))
        true_ends = draft.true_ends(ends)
        if (true_starts[1:] < true_ends[:-1]).any():  # a word ends inside a ligature
            return words
        return [form[start:end] for start, end in zip(true_starts, true_ends, strict=True)]

    def _clean_words(self, lines: str) -> Draft:
        draft = Draft(lines)
        if not draft.had(NOT_PLAIN):
            return draft
        invisibles.drop_escape_sequences(draft)
        invisibles.drop_invisibles_from_words(draft)
        letters.respell_apostrophes(draft, self._language, in_words=True)
        letters.respell_punctuation(draft, self._language)
        letters.respell_letters(draft)
        return draft


def restored(clean: Segmentation, draft: Draft, text: str) -> Segmentation:
    """Turn a segmentation of `draft.text` into one of `text`, from which the draft was made."""
    if draft.had(NOT_PLAIN):
        clean = clean._replace(needs_cleaning=True)
    if not draft.is_changed:
        return clean
    if len(draft.cuts):
        clean = cut_at(clean, np.searchsorted(draft.origins[1:], np.unique(draft.cuts)))
    starts = draft.true_starts(clean.starts)
    ends = draft.true_ends(clean.ends)
    # A token with a character that CoNLL-U's FORM column may not hold keeps its cleaned spelling.
    tokens = np.unique(tokens_around(draft.unfit_for_form, starts, ends))
    tokens = tokens[tokens != NO_TOKEN]
    respelled = None
    if len(tokens):
        respelled = Respelled(tokens, clean.text.spans(clean.starts[tokens], clean.ends[tokens]))
    return clean._replace(text=Text(text), starts=starts, ends=ends, respelled=respelled)


def cleaner_for_training(files: list[Batch]) -> Cleaner:
    """Return the cleaner that a model trained on these files will have."""
    return Cleaner(Language([file.forms.values for file in files]))


def plain_surfaces(files: list[Batch]) -> list[Surface]:
    """Return the tokens of training files, cleaned as a tokenizer's input is."""
    cleaner = cleaner_for_training(files)
    surfaces = [file.surface() for file in files]
    return [surface._replace(forms=cleaner.plain_forms(surface.forms)) for surface in surfaces]
