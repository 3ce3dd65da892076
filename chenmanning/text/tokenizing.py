"""The tokenizer and sentence splitter: a SequenceTagger says, at the end of each atom, what else ends there."""

import numpy as np

from chenmanning.model.model import Tokenizer
from chenmanning.text.atoms import Atomizer, Atoms
from chenmanning.text.labelling import Labelling
from chenmanning.text.passage import Passage, sentence_bounds
from chenmanning.treebank.corpus import Block
from chenmanning.treebank.lexicon import Lexicon

NOTHING, TOKEN, SENTENCE, MULTIWORD = "nothing", "token", "sentence", "\tmultiword"
MOST_ATOMS = 200_000  # distinct ones to remember
LONGEST_SENTENCE = 500  # tokens, in running text


def atom_tokens(atoms: Atoms, lexicon: Lexicon) -> tuple[np.ndarray, list[str]]:
    """As `Corpus.tokens`. An atom's one tag says whether white space follows it."""
    data = Block.of(f"{atoms.flat} ".encode()).data
    starts, ends = atoms.starts, atoms.ends
    if not atoms.flat.isascii():
        offsets = np.flatnonzero(data & 0xC0 != 0x80)
        starts, ends = offsets[starts], offsets[ends]
    ids, new = lexicon.add(data, starts.astype(np.uint32), (ends + (data[ends] == ord(" "))).astype(np.uint32))
    return ids, [f"{key[:-1]}\t_\tspaced\t_\t_" if key[-1] == " " else f"{key}\t_\tjoined\t_\t_" for key in new]


class Tokenizing:
    """One thread's tokenizer."""

    def __init__(self, tokenizer: Tokenizer) -> None:
        self.tokenizer, self._atomizer = tokenizer, Atomizer(tokenizer.scripts)
        self._lexicon, self._labelling = Lexicon(), Labelling(tokenizer.network)
        names = tokenizer.network.vocabulary.labels
        self._meanings = np.array([[n != NOTHING, n.startswith(SENTENCE), n.endswith(MULTIWORD)] for n in names]).T

    def split(self, text: str, by_line: bool) -> Passage:
        """A paragraph's end is a sentence's. With `by_line`, sentences end where lines do, and nowhere else."""
        if self._lexicon.count > MOST_ATOMS or self._lexicon.used > 64 * MOST_ATOMS:
            self._lexicon, self._labelling = Lexicon(), Labelling(self.tokenizer.network)
        atoms = self._atomizer(text)
        ids, new = atom_tokens(atoms, self._lexicon)
        self._labelling.table.extend(new)
        forced = atoms.line_ends >= (1 if by_line else 2)
        forced[-1:] = True
        labels = self._labelling.label(ids, np.concatenate([[0], np.flatnonzero(forced) + 1]))
        token, sentence, multiword = self._meanings[:, labels]
        if not self.tokenizer.spaces:
            token[:-1] |= atoms.ends[:-1] < atoms.starts[1:]
        last = np.flatnonzero(token | forced)
        starts, ends = atoms.starts[np.concatenate([[0], last + 1])[:-1]], atoms.ends[last]
        final = forced[last] if by_line else (forced | sentence)[last]
        bounds = sentence_bounds(final, starts, ends, *([] if by_line else [LONGEST_SENTENCE]))
        multiwords = np.flatnonzero(multiword[last])
        return Passage(text, starts, ends, bounds, atoms.line_ends[last] >= 2, multiwords, self.tokenizer.multiwords)
