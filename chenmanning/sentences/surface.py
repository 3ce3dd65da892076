"""Sentences as they were written: their tokens, and the spaces between them.

As in Universal Dependencies, a *token* is a unit of the text and a *word* is a node of the tree. They are the same but
in a multiword token, such as "don't", whose words are "do" and "n't".
"""

from typing import NamedTuple

import numpy as np

from chenmanning.sentences.columns import Column


class Surface(NamedTuple):
    forms: Column[str]  # the form of each token
    first_words: np.ndarray  # [tokens + 1]: token i has the words from first_words[i] up to first_words[i + 1]
    spaced: np.ndarray  # bool [tokens]: white space follows the token
    bounds: np.ndarray  # [sentences + 1]: sentence i has the tokens from bounds[i] up to bounds[i + 1]
    starts_paragraph: np.ndarray  # bool [sentences]

    @property
    def word_counts(self) -> np.ndarray:
        """The number of words in each token."""
        return self.first_words[1:] - self.first_words[:-1]

    @property
    def word_tokens(self) -> np.ndarray:
        """The index of the token that each word belongs to."""
        return np.arange(len(self.forms)).repeat(self.word_counts)

    def multiwords(self, words: Column[str]) -> list[tuple[str, list[str]]]:
        """Return each multiword token's form, paired with the forms of its words."""
        found = []
        for token in np.flatnonzero(self.word_counts > 1).tolist():
            word_indices = range(self.first_words[token], self.first_words[token + 1])
            found.append((self.forms[token], [words[word] for word in word_indices]))
        return found

    def pieces(self, paragraphs: bool = True) -> list[str]:
        """Return each token's form with the space after it. With `paragraphs`, a blank line ends a paragraph."""
        forms = self.forms.tolist()
        pieces = [f"{form} " if spaced else form for form, spaced in zip(forms, self.spaced.tolist(), strict=True)]
        if paragraphs:
            first_tokens = self.bounds[1:-1][self.starts_paragraph[1:]]
            for token in (first_tokens - 1).tolist():
                pieces[token] = forms[token] + "\n\n"
        return pieces

    def text(self) -> str:
        return "".join(self.pieces())
