"""The tokenizer. At the end of each atom (see atoms.py), rules and a network say whether a token or a sentence ends.

    atoms       Prof      .        Lane     spoke    .
    rules       no token  no stop  open     no stop  open      what they are sure of; see rules/
    labels      nothing   token    token    token    sentence  the network's choice, among those that the rules leave

HTML's tags and Markdown's marks are hidden before all that, and put back as tokens after it.
"""

from functools import lru_cache, partial
from itertools import product

import numpy as np

from chenmanning.model.model import Tokenizer
from chenmanning.native.jit import kernel
from chenmanning.sentences.interner import Interner
from chenmanning.sentences.strings import Strings
from chenmanning.text import multiwords
from chenmanning.text.atoms import Atomizer, Atoms
from chenmanning.text.html import HiddenTags, find_nicknames, find_tags
from chenmanning.text.markdown import HiddenMarks, find_heading_signs, find_markdown
from chenmanning.text.markup import OPENS, WORD
from chenmanning.text.rules.page import NO, OPEN, VERDICTS, YES
from chenmanning.text.rules.verdicts import Rules, Verdicts
from chenmanning.text.segmentation import MAX_LINE_TOKENS, Segmentation, with_long_sentences_cut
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
_STARTS, _ENDS, _LINE_ENDS, _BOUNDS, _MULTIWORDS = range(5)  # the rows that `_list_tokens` fills in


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


def _with_heading_signs(tokens: Segmentation) -> Segmentation:
    """Return the tokens with the `#` of each heading as markup."""
    spans = find_heading_signs(tokens.text.string)
    if not spans:
        return tokens
    roles = np.full(len(tokens.starts), WORD, np.uint8) if tokens.markup is None else tokens.markup
    for first, end in np.searchsorted(tokens.starts, spans):
        roles[first:end] = OPENS
    return tokens._replace(markup=roles)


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
        return with_long_sentences_cut(whole, _max_tokens(by_line))

    def _segment_plain(self, text: str, by_line: bool, breaks: list[int]) -> Segmentation:
        """Segment a text that has no Markdown. A sentence must end before each of the offsets `breaks`."""
        atoms = self._atomizer(text, by_line)
        if self._edition > 1 and not by_line and (breaks := breaks + find_nicknames(text)):
            atoms = atoms._replace(paragraphs=np.union1d(atoms.paragraphs, atoms.ends.searchsorted(breaks, "right")))
        if self._rules and (html_tags := find_tags(atoms)):
            hidden = HiddenTags(atoms, html_tags)
            must_end_token = hidden.before_tag if self._tokens_hold_spaces else hidden.atoms.spaced
            tokens = hidden.put_back(self._decide(hidden.atoms, must_end_token, by_line), by_line)
        else:
            must_end_token = np.zeros_like(atoms.spaced) if self._tokens_hold_spaces else atoms.spaced
            tokens = self._decide(atoms, must_end_token, by_line)
        tokens = with_long_sentences_cut(tokens, _max_tokens(by_line))
        if self._edition > 1:
            return _with_heading_signs(tokens)
        return tokens._replace(markup=None)  # an older model parses HTML's tags as words

    def _decide(self, atoms: Atoms, must_end_token: np.ndarray, by_line: bool) -> Segmentation:
        """Find the tokens. The rules go first, and the network chooses among the labels that they leave."""
        forms = atoms.forms()
        if self._rules:
            verdicts = self._rules.verdicts_on(atoms, forms)
        else:
            undecided = np.full(len(atoms.codes) + 1, OPEN, np.uint8)
            verdicts = Verdicts(token=undecided, sentence=undecided)
        if self._edition > 1:
            forms = atoms.without_digits(forms)
        form_flags = self._form_flags[self._known_forms.find(Strings.of(forms.values))][forms.ids]

        masks = np.empty(len(form_flags), np.int64)
        labels = np.zeros(len(form_flags), np.int64)
        settings = (self._masks, self._edition, *self._sure_labels)
        _constrain(verdicts.token, verdicts.sentence, atoms.ends, atoms.spaced, form_flags, *settings, masks, labels)
        labels = self._decoder.decode(forms, atoms.tags(), atoms.paragraphs, masks=masks, given=labels)

        found = np.empty((5, len(labels) + 1), np.int64)
        places = (atoms.starts, atoms.ends, atoms.line_ends, atoms.paragraphs)
        count, sentence_count, multiword_count = _list_tokens(
            labels, self._meanings, form_flags, must_end_token, by_line, *places, found
        )
        return Segmentation(
            text=atoms.text,
            starts=found[_STARTS, :count],
            ends=found[_ENDS, :count],
            line_ends=found[_LINE_ENDS, :count],
            bounds=found[_BOUNDS, : sentence_count + 1],
            multiwords=found[_MULTIWORDS, :multiword_count],
        )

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
    ends: np.ndarray,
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
        token_verdict = token_verdicts[ends[atom]]
        sentence_verdict = sentence_verdicts[ends[atom]]
        masks[atom] = masks_by_verdicts[token_verdict, sentence_verdict]
        ends_token = spaced[atom] or (edition > 1 and token_verdict == YES)
        if sentence_verdict == NO:
            if edition > 1 and token_verdict == NO:
                given[atom] = nothing_label
            elif starts_token and ends_token and form_flags[atom] & _SINGLE_WORD:
                given[atom] = token_label
        starts_token = ends_token


@kernel
def _list_tokens(
    labels: np.ndarray,
    meanings: np.ndarray,
    form_flags: np.ndarray,
    must_end_token: np.ndarray,
    by_line: bool,
    starts: np.ndarray,
    ends: np.ndarray,
    line_ends: np.ndarray,
    paragraphs: np.ndarray,
    found: np.ndarray,
) -> tuple[int, int, int]:
    """Turn the atoms' labels into a Segmentation's arrays. Return the numbers of tokens, sentences and multiwords."""
    count = 0
    sentence_count = 0
    multiword_count = 0
    first_atom = 0  # of the current token
    found[_BOUNDS, 0] = 0
    for paragraph in range(len(paragraphs) - 1):
        last = paragraphs[paragraph + 1] - 1
        for atom in range(paragraphs[paragraph], last + 1):
            meaning = meanings[labels[atom]]
            if not (atom == last or must_end_token[atom] or meaning & _ENDS_TOKEN):
                continue
            found[_STARTS, count] = starts[first_atom]
            found[_ENDS, count] = ends[atom]
            found[_LINE_ENDS, count] = line_ends[atom]
            if meaning & _IS_MULTIWORD or form_flags[atom] & _CONTRACTION:
                found[_MULTIWORDS, multiword_count] = count
                multiword_count += 1
            count += 1
            first_atom = atom + 1
            if atom == last or (meaning & _ENDS_SENTENCE and not by_line):
                sentence_count += 1
                found[_BOUNDS, sentence_count] = count
    return count, sentence_count, multiword_count
