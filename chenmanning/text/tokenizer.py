"""The tokenizer and sentence splitter: a sequence tagger says, at the end of each atom, what else ends there."""

from functools import lru_cache, partial

import numpy as np

from chenmanning.formats.plain.spaces import PARAGRAPH
from chenmanning.model.model import Tokenizer
from chenmanning.text import multiwords
from chenmanning.text.atoms import Atomizer
from chenmanning.text.segmentation import LONGEST_LINE, Segmentation, sentence_bounds
from chenmanning.text.window import WindowDecoder

# The network's labels. MULTIWORD is added to TOKEN or SENTENCE if the token that ends is several words.
NOTHING, TOKEN, SENTENCE, MULTIWORD = "nothing", "token", "sentence", "\tmultiword"
LONGEST_SENTENCE = 500  # tokens, in running text
REMEMBERED_SPLITS = 1 << 14


class TokenizerStage:
    """One thread's tokenizer."""

    def __init__(self, tokenizer: Tokenizer) -> None:
        self._tokens_hold_spaces = tokenizer.spaces
        self._atomizer = Atomizer(tokenizer.scripts)
        self._decoder = WindowDecoder(tokenizer.network)
        self.split_multiword = lru_cache(REMEMBERED_SPLITS)(partial(multiwords.split, rules=tokenizer.multiwords))

        # What each label means, by its id.
        labels = tokenizer.network.vocabulary.labels
        self._ends_token = np.array([label != NOTHING for label in labels])
        self._ends_sentence = np.array([label.startswith(SENTENCE) for label in labels])
        self._is_multiword = np.array([label.endswith(MULTIWORD) for label in labels])

    def segment(self, text: str, by_line: bool = False) -> Segmentation:
        """A paragraph's end is a sentence's. With `by_line`, sentences end where lines do, and nowhere else."""
        atoms = self._atomizer(text)
        must_end = atoms.line_ends >= (1 if by_line else PARAGRAPH)
        must_end[-1:] = True
        paragraph_bounds = np.concatenate([[0], np.flatnonzero(must_end) + 1])
        labels = self._decoder.decode(atoms.forms(), atoms.tags(), paragraph_bounds)

        ends_token = must_end | self._ends_token[labels]
        if not self._tokens_hold_spaces:
            ends_token |= atoms.spaced
        ends_sentence = must_end if by_line else must_end | self._ends_sentence[labels]

        last_atoms = np.flatnonzero(ends_token)
        first_atoms = np.concatenate([[0], last_atoms + 1])[:-1]
        longest = LONGEST_LINE if by_line else LONGEST_SENTENCE
        return Segmentation(
            text=atoms.text,
            starts=atoms.starts[first_atoms],
            ends=atoms.ends[last_atoms],
            line_ends=atoms.line_ends[last_atoms],
            bounds=sentence_bounds(ends_sentence[last_atoms], atoms.spaced[last_atoms], longest),
            multiwords=np.flatnonzero(self._is_multiword[labels[last_atoms]]),
        )
