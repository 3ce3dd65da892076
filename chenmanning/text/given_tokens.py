"""Reading the two formats that need no tokenizer, `tokens` and `tagged`.

Both have a sentence on each line and spaces between tokens. In `tagged`, each token is `word/TAG`.
"""

import numpy as np

from chenmanning.sentences.characters import code_points
from chenmanning.sentences.columns import EMPTY, Column, Tags
from chenmanning.text.atoms import Atomizer
from chenmanning.text.segmentation import Segmentation, with_long_sentences_cut

UPOS = "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X".split()  # noqa: SIM905
_ATOMIZER = Atomizer()


def split_at_spaces(text: str) -> Segmentation:
    tokens = _ATOMIZER(text, by_line=True, whole_words=True)
    lines = Segmentation(tokens.text, tokens.starts, tokens.ends, tokens.line_ends, bounds=tokens.paragraphs)
    return with_long_sentences_cut(lines)


def with_tags_taken_off(tokens: Segmentation) -> Segmentation:
    """Move each token's tag out of its text. A tag follows the last slash, which must have something on both sides."""
    slashes = np.concatenate([[-1], np.flatnonzero(code_points(tokens.text.string) == ord("/"))])
    last_slashes = slashes[np.searchsorted(slashes, tokens.ends - 1) - 1]
    has_tag = last_slashes > tokens.starts
    tags = tokens.text.spans(np.where(has_tag, last_slashes + 1, tokens.ends), tokens.ends)
    return tokens._replace(ends=np.where(has_tag, last_slashes, tokens.ends), tags=Column.interned(tags).map(_tags))


def _tags(tag: str) -> Tags:
    if tag.upper() in UPOS:
        return Tags(upos=tag.upper())
    return Tags(xpos=tag or EMPTY)
