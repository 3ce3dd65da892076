"""The tokenizer. At the end of each atom (see atoms.py), rules and a network say whether a token or a sentence ends.

    atoms       Prof      .        Lane     spoke    .
    rules       no token  no stop  open     no stop  open      what they are sure of; see rules/
    labels      nothing   token    token    token    sentence  the network's choice, among those that the rules leave

HTML's tags and Markdown's marks are hidden before all that, and put back as tokens after it.
"""

from functools import lru_cache, partial
from itertools import product

import numpy as np

from chenmanning.formats.plain.whitespace import PARAGRAPH_LINE_ENDS
from chenmanning.model.model import Tokenizer
from chenmanning.native.jit import kernel
from chenmanning.sentences.interner import Interner
from chenmanning.sentences.strings import Strings
from chenmanning.text import multiwords
from chenmanning.text.atoms import Atomizer, Atoms
from chenmanning.text.html import HiddenTags, Tokens, find_nicknames, find_tags
from chenmanning.text.markdown import HiddenMarks, find_heading_signs, find_markdown
from chenmanning.text.markup import OPENS, WORD
from chenmanning.text.rules.page import NO, OPEN, VERDICTS, YES
from chenmanning.text.rules.verdicts import Rules, Verdicts
from chenmanning.text.segmentation import MAX_LINE_TOKENS, Segmentation, bounds_after, sentence_bounds
from chenmanning.text.window import WindowDecoder

# The network's labels, as the model file spells them. MULTIWORD is a second column, which is added to TOKEN or SENTENCE
# if the token that ends is several words.
NOTHING, TOKEN, SENTENCE, MULTIWORD = "nothing", "token", "sentence", "\tmultiword"
MAX_SENTENCE_TOKENS = 500  # a longer sentence of running text is cut
TABLE_BYTES = 10 << 20  # the room for the network's rows, which it needs only where the rules leave a choice
REMEMBERED_SPLITS = 1 << 14

# What a label means, as bit flags.
_ENDS_TOKEN, _ENDS_SENTENCE, _IS_MULTIWORD = 1, 2, 4
# What is known of a form, as bit flags. It is a word of the vocabulary that is never split, or it is always split.
_SINGLE_WORD, _CONTRACTION = 1, 2


def _max_tokens(by_line: bool) -> int:
    return MAX_LINE_TOKENS if by_line else MAX_SENTENCE_TOKENS


def _meaning(label: str) -> int:
    meaning = 0 if label == NOTHING else _ENDS_TOKEN
    if label.startswith(SENTENCE):
        meaning |= _ENDS_SENTENCE
    if label.endswith(MULTIWORD):
        meaning |= _IS_MULTIWORD
    return meaning


def _known_forms(tokenizer: Tokenizer) -> tuple[Interner, np.ndarray]:
    """Return the forms of which something is known, and the flags of each. The last flags are for all other forms."""
    words = [word for word in tokenizer.network.vocabulary.word_ids if word not in tokenizer.multiwords["whole"]]
    listed = tokenizer.orthography.contractions if tokenizer.orthography else []
    forms = Interner()
    single_words = forms.add(Strings.of([*words, *map(str.capitalize, words)]))
    contractions = forms.add(
        Strings.of(case(word) for word in listed for case in (str.lower, str.capitalize, str.upper))
    )
    flags = np.zeros(len(forms) + 1, np.uint8)
    flags[single_words] |= _SINGLE_WORD
    flags[contractions] |= _CONTRACTION
    return forms, flags


def _with_heading_signs(roles: np.ndarray | None, text: str, starts: np.ndarray) -> np.ndarray | None:
    """Return the tokens' roles, with the `#` of each heading as markup."""
    for span in find_heading_signs(text):
        if roles is None:
            roles = np.full(len(starts), WORD, np.uint8)
        first, end = np.searchsorted(starts, span)
        roles[first:end] = OPENS
    return roles


class TokenizerStage:
    """Finds tokens and sentences. Each thread needs its own."""

    def __init__(self, tokenizer: Tokenizer) -> None:
        self._tokens_hold_spaces = tokenizer.spaces
        self._atomizer = Atomizer(tokenizer.scripts)
        self._decoder = WindowDecoder(tokenizer.network, TABLE_BYTES)
        self.split_multiword = lru_cache(REMEMBERED_SPLITS)(partial(multiwords.split, rules=tokenizer.multiwords))

        labels = tokenizer.network.vocabulary.labels
        self._meanings = np.array([_meaning(label) for label in labels], np.uint8)
        self._sure_labels = (0, 0)  # the ids of TOKEN and NOTHING, to give where the network is skipped; 0 gives none
        if TOKEN in labels[1:] and not tokenizer.spaces:
            self._sure_labels = (labels.index(TOKEN), labels.index(NOTHING) if NOTHING in labels else 0)
        self._masks = np.zeros((len(VERDICTS), len(VERDICTS)), np.int64)  # by the token's and the sentence's verdict
        for token, sentence in product(VERDICTS, VERDICTS):
            self._masks[token, sentence] = self._add_mask(token, sentence)
        self._known_forms, self._form_flags = _known_forms(tokenizer)

        # A model from before the rules has no orthography, and its network decides alone.
        vocabulary = tokenizer.network.vocabulary.word_ids
        self._rules = Rules(tokenizer.orthography, vocabulary) if tokenizer.orthography else None
        # The edition says which rules the model was trained with, so that an older model keeps its output.
        self._edition = tokenizer.orthography.edition if tokenizer.orthography else 0

    def segment(self, text: str, by_line: bool = False) -> Segmentation:
        """Find the tokens and sentences. With `by_line`, sentences end where lines do, and nowhere else."""
        markdown = find_markdown(text) if self._edition > 1 else None
        if not markdown:
            return self._segment_plain(text, by_line, breaks=[])
        hidden = HiddenMarks(text, markdown)
        whole = hidden.put_back(self._segment_plain(hidden.plain, by_line, hidden.breaks.tolist()), by_line)
        ends_sentence = np.zeros(len(whole.starts), bool)
        ends_sentence[whole.bounds[1:] - 1] = True
        spaced = whole.ends < np.append(whole.starts[1:], len(text))
        return whole._replace(bounds=sentence_bounds(ends_sentence, spaced, _max_tokens(by_line)))

    def _segment_plain(self, text: str, by_line: bool, breaks: list[int]) -> Segmentation:
        """Segment a text that has no Markdown. A sentence must end before each of the offsets `breaks`."""
        atoms = self._atomizer(text)
        must_end = atoms.line_ends >= (1 if by_line else PARAGRAPH_LINE_ENDS)
        must_end[-1:] = True
        if self._edition > 1 and not by_line and len(must_end) and (breaks := breaks + find_nicknames(text)):
            must_end[atoms.ends.searchsorted(breaks, "right") - 1] = True
        tokens = self._tokens(atoms, must_end)

        last_atoms = tokens.bounds[1:] - 1
        ends_sentence = must_end[last_atoms] if by_line else tokens.ends_sentence
        starts = atoms.starts[tokens.bounds[:-1]]
        return Segmentation(
            text=atoms.text,
            starts=starts,
            ends=atoms.ends[last_atoms],
            line_ends=atoms.line_ends[last_atoms],
            bounds=sentence_bounds(ends_sentence, atoms.spaced[last_atoms], _max_tokens(by_line)),
            multiwords=tokens.is_multiword.nonzero()[0],
            markup=_with_heading_signs(tokens.roles, text, starts) if self._edition > 1 else None,
        )

    def _tokens(self, atoms: Atoms, must_end: np.ndarray) -> Tokens:
        html_tags = find_tags(atoms, must_end) if self._rules else []
        if not html_tags:
            return self._decide(atoms, must_end, must_end_token=must_end if self._tokens_hold_spaces else atoms.spaced)
        hidden = HiddenTags(atoms, must_end, html_tags)
        must_end_token = hidden.before_tag if self._tokens_hold_spaces else hidden.atoms.spaced
        return hidden.put_back(self._decide(hidden.atoms, hidden.must_end, must_end_token))

    def _decide(self, atoms: Atoms, must_end: np.ndarray, must_end_token: np.ndarray) -> Tokens:
        """Return the tokens. The rules go first, and the network chooses among the labels that they leave."""
        paragraphs = bounds_after(must_end)
        forms = atoms.forms()
        if self._rules:
            verdicts = self._rules.verdicts_on(atoms, forms, paragraphs)
        else:
            undecided = np.full(len(forms), OPEN, np.uint8)
            verdicts = Verdicts(token=undecided, sentence=undecided)
        if self._edition > 1:
            forms = atoms.without_digits(forms)
        form_flags = self._form_flags[self._known_forms.find(Strings.of(forms.values))][forms.ids]

        masks = np.empty(len(must_end), np.int64)
        given = np.zeros(len(must_end), np.int32)
        _constrain(*verdicts, atoms.spaced, form_flags, self._masks, self._edition, *self._sure_labels, masks, given)
        labels = self._decoder.decode(forms, atoms.tags(), paragraphs, masks=masks, given=given)

        bounds = np.empty(len(labels) + 1, np.int64)
        ends_sentence = np.empty(len(labels), bool)
        is_multiword = np.empty(len(labels), bool)
        count = _list_tokens(
            labels, self._meanings, form_flags, must_end, must_end_token, bounds, ends_sentence, is_multiword
        )
        return Tokens(bounds[: count + 1], ends_sentence[:count], is_multiword[:count])

    def _add_mask(self, token: int, sentence: int) -> int:
        """Return the mask of the labels that a pair of verdicts allows. A sentence's YES overrules a token's NO."""
        ends_token = self._meanings & _ENDS_TOKEN != 0
        ends_sentence = self._meanings & _ENDS_SENTENCE != 0
        if sentence == YES:
            return self._decoder.add_label_mask(ends_sentence)
        allowed = ~ends_sentence if sentence == NO else np.ones_like(ends_sentence)
        if token != OPEN:
            allowed &= ends_token == (token == YES)
        return self._decoder.add_label_mask(allowed)


@kernel
def _constrain(
    token_verdicts: np.ndarray,
    sentence_verdicts: np.ndarray,
    spaced: np.ndarray,
    form_flags: np.ndarray,
    masks_by_verdicts: np.ndarray,
    edition: int,
    token_label: int,
    nothing_label: int,
    masks: np.ndarray,
    given: np.ndarray,
) -> None:
    """Write each atom's mask of allowed labels, and the labels of the atoms that the network can skip.

    It skips a known word that stands between spaces, if a rule keeps it within its sentence. From the second edition
    on, it also skips such a word before a comma, the comma itself, and what the rules join.
    """
    starts_token = True
    for atom in range(len(given)):
        masks[atom] = masks_by_verdicts[token_verdicts[atom], sentence_verdicts[atom]]
        ends_token = spaced[atom] or (edition > 1 and token_verdicts[atom] == YES)
        if sentence_verdicts[atom] == NO:
            if edition > 1 and token_verdicts[atom] == NO:
                given[atom] = nothing_label
            elif starts_token and ends_token and form_flags[atom] & _SINGLE_WORD:
                given[atom] = token_label
        starts_token = ends_token


@kernel
def _list_tokens(
    labels: np.ndarray,
    meanings: np.ndarray,
    form_flags: np.ndarray,
    must_end_sentence: np.ndarray,
    must_end_token: np.ndarray,
    bounds: np.ndarray,
    ends_sentence: np.ndarray,
    is_multiword: np.ndarray,
) -> int:
    """Turn the atoms' labels into the last three arrays, which are those of Tokens, and return the number of tokens."""
    count = 0
    bounds[0] = 0
    for atom in range(len(labels)):
        meaning = meanings[labels[atom]]
        if must_end_sentence[atom] or must_end_token[atom] or meaning & _ENDS_TOKEN:
            ends_sentence[count] = must_end_sentence[atom] or meaning & _ENDS_SENTENCE != 0
            is_multiword[count] = meaning & _IS_MULTIWORD != 0 or form_flags[atom] & _CONTRACTION != 0
            count += 1
            bounds[count] = atom + 1
    return count
