"""From the tokens of a clean text back to the text as it was written."""

import numpy as np

from chenmanning.sentences.characters import Text
from chenmanning.text.cleaning.draft import Draft
from chenmanning.text.segmentation import Mended, Segmentation

_NO_TOKEN = -1


def restored(clean: Segmentation, draft: Draft, text: str) -> Segmentation:
    """`clean` is of `draft.text`, and the result is of `text`, from which the draft was made."""
    clean = clean._replace(is_plain=draft.had_only_plain_characters)
    if not draft.is_changed:
        return clean
    if len(draft.cuts):
        clean = _cut_at(clean, np.searchsorted(draft.origins[1:], np.unique(draft.cuts)))
    starts = draft.true_starts(clean.starts)
    ends = draft.true_ends(clean.ends)
    tokens = np.unique(_tokens_around(draft.mended, starts, ends))
    tokens = tokens[tokens != _NO_TOKEN]
    mended = Mended(tokens, clean.text.spans(clean.starts[tokens], clean.ends[tokens])) if len(tokens) else None
    return clean._replace(text=Text(text), starts=starts, ends=ends, mended=mended)


def _tokens_around(offsets: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each offset, the token that starts before it and ends after it, or _NO_TOKEN."""
    tokens = np.searchsorted(starts, offsets) - 1
    is_inside = tokens >= 0
    is_inside[is_inside] = offsets[is_inside] < ends[tokens[is_inside]]
    return np.where(is_inside, tokens, _NO_TOKEN)


def _cut_at(whole: Segmentation, cuts: np.ndarray) -> Segmentation:
    """With a token starting at each of these ascending offsets."""
    tokens = _tokens_around(cuts, whole.starts, whole.ends)
    cuts = cuts[tokens != _NO_TOKEN]
    tokens = tokens[tokens != _NO_TOKEN]
    multiwords = np.setdiff1d(whole.multiwords, tokens)
    return whole._replace(
        starts=np.insert(whole.starts, tokens + 1, cuts),
        ends=np.insert(whole.ends, tokens, cuts),
        line_ends=np.insert(whole.line_ends, tokens, 0),
        bounds=whole.bounds + np.searchsorted(tokens, whole.bounds),
        multiwords=multiwords + np.searchsorted(tokens, multiwords),
    )
