"""Training the lemmatizer. It learns from gold and from predicted tags, so that it can overrule the tagger.

An *edit* turns a word into its lemma by changing its ends (text/edits.py). A *rule* is an edit that fits many words,
and any other edit replaces one whole word. A *candidate* is a lemma that a word might have, and its *owner* is that
word. The model makes two choices for a word: its edit, and then its *casing*, or letter case (text/lemma_features.py).
A *listed* word comes from the files in `lemmatizer.lexicon` (text/lexicon.py). A *folded* word is in lower case.
"""

import logging
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from chenmanning.formats.unimorph import Entry, read_unimorph
from chenmanning.model.lemmatizer import Edit, Lemmatizer
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.columns import Column, Tags, is_empty
from chenmanning.sentences.strings import Strings
from chenmanning.text.edits import EditTable, edit_between, replacement
from chenmanning.text.lemma_candidates import CASINGS, IN_THIS_CLASS, Words
from chenmanning.text.lemmatizer import LemmatizerStage
from chenmanning.text.lexicon import CLASS_BITS, Lexicon, folded
from chenmanning.text.ranking import ABSENT
from chenmanning.training.data.batches import arcs_of, gather_sentences, lemmas_of
from chenmanning.training.data.treebank import Treebank
from chenmanning.training.plan import Plan
from chenmanning.training.text.homographs import with_homographs
from chenmanning.training.text.lemma_choices import (
    Candidates,
    candidates_of,
    contexts,
    edit_and_casing_choices,
    empty_lexicon,
    is_listed_lemma,
    spelled,
    tag_records,
    untagged_words,
)
from chenmanning.training.text.lexicon import KnownWords, ListedWords, without_unwritten_marks
from chenmanning.training.text.ranking import Examples, trained_weights

log = logging.getLogger(__name__)
FOLDS = 10
MIN_WORDS = 2  # an edit is a rule only if this many distinct words need it
MIN_SHARE = 0.005  # the words that need a rule must also be this share of the words that it fits
MAX_CONTRADICTED = 0.05  # a lexicon is trusted if it gives another lemma to at most this share of a class's words
FREE_CONTRADICTIONS = 3  # this many more contradictions are allowed, so that a small lexicon may correct the treebank
COUNT_POWER = 0.8  # a word's weight in the loss is its count to this power
_MAX_WEIGHTS = 1 << 18
_WEIGHTS_PER_WORD = 16


class _Word(NamedTuple):
    form: str
    tags: Tags
    context: int
    lemma: str


class _WordExamples(NamedTuple):
    edits: Examples
    casings: Examples


def lemmatizer_for_run(plan: Plan, tagged: Treebank) -> Lemmatizer | None:
    """Train a run's lemmatizer. That takes seconds and always comes out the same, so no checkpoint holds it."""
    treebank = plan.treebank
    known_words = plan.vectors.words
    if not known_words and plan.base:
        known_words = plan.base.vocabulary.words
    lemmatizer = train_lemmatizer(
        treebank.gold_train,
        predicted_tags=tagged.gold_train.tags,
        known_words=known_words,
        entries=_entries(plan.config.lemmatizer.lexicon, treebank.train),
        silver=gather_sentences([treebank.train], treebank.silver),
        epochs=plan.config.lemmatizer.epochs,
        seed=plan.config.seed,
    )
    if lemmatizer is None:
        log.info("lemmatizer: the training sentences have no lemmas to learn from")
        return None
    accuracy = lemma_accuracy(lemmatizer, tagged.dev)
    if accuracy is not None:
        log.info(f"lemmatizer: the lemma is right on {accuracy:.2%} of the dev words")
    return lemmatizer


def _entries(paths: Sequence[str], sentences: Batch) -> Iterator[Entry]:
    """Yield the entries of the lexicons. Phrases such as "will have gone" are kept only if words can have spaces."""
    words_have_spaces = any(" " in form.strip() for form in sentences.forms.values)
    for path in paths:
        for entry in read_unimorph(path):
            if words_have_spaces or " " not in entry.form:
                yield entry


def train_lemmatizer(
    sentences: Batch,
    predicted_tags: Column[Tags] | None,
    *,
    known_words: Sequence[str],
    entries: Iterable[Entry] = (),
    silver: Batch | None = None,
    epochs: int,
    seed: int,
) -> Lemmatizer | None:
    """Return a lemmatizer, or None if the gold `sentences` have no lemmas.

    `known_words` are words of the language, the most frequent first, and `entries` are those of a lexicon. The `silver`
    sentences teach only the choice among a homograph's lemmas.
    """
    words = _words(sentences)
    usable = _has_own_lemma(sentences)
    if not usable.any():
        return None
    distinct_words = list(dict.fromkeys(compress(words, usable)))
    entries = without_unwritten_marks(entries, (word.form for word in distinct_words))
    known = KnownWords(ListedWords(entries), known_words)
    first_rules = EditTable.of([Edit(), *_rules(distinct_words)])
    known.listing = known.listing._replace(trusted_classes=_trusted_classes(distinct_words, first_rules, known))
    mistakes = _misleading_words(distinct_words, first_rules, known)
    usable &= [word not in mistakes for word in words]

    gold_folds = _folds(words, usable)
    gold = sum(gold_folds, Counter[_Word]())
    predicted_folds = gold_folds
    if predicted_tags is not None:
        predicted_folds = _folds(_words(replace(sentences, tags=predicted_tags)), usable)
    rules = [Edit(), *_rules(gold)]
    rule_table = EditTable.of(rules)
    known.prune(rule_table)
    edits = [*rules, *_replacements(gold, rule_table, known.lexicon([]))]  # so a rule has one number in both tables
    table = EditTable.of(edits)

    # Each fold is shown as new text would be: with a lexicon that has only the other folds' lemmas.
    parts = []
    for fold_gold, fold_predicted in zip(gold_folds, predicted_folds, strict=True):
        others = gold - fold_gold
        lexicon = known.lexicon(_tagged_lemmas(others))
        counts = fold_gold + fold_predicted
        if counts:
            parts.append(_examples(counts, table, lexicon, hidden=False))
        seen = {folded(word.form) for word in others}
        unseen = Counter({word: count for word, count in counts.items() if folded(word.form) not in seen})
        if unseen:
            parts.append(_examples(unseen, rule_table, lexicon, hidden=True))
        if unseen and lexicon.arrays.has_listing:  # a good lexicon would leave too few words to learn the rules from
            parts.append(_examples(unseen, rule_table, empty_lexicon(), hidden=True))

    lexicon_words, flags = known.words_and_flags(_tagged_lemmas(gold))
    size = min(1 << (_WEIGHTS_PER_WORD * len(gold)).bit_length(), _MAX_WEIGHTS)
    lemmatizer = Lemmatizer(
        edits=edits,
        lexicon=np.frombuffer(lexicon_words.as_lines().encode(), np.uint8),
        flags=flags,
        edit_weights=trained_weights([part.edits for part in parts], size, epochs, seed),
        casing_weights=trained_weights([part.casings for part in parts], size // 2, epochs, seed),
        listed_classes=known.listing.classes,
        listed_forms=known.listing.forms,
        trusted_classes=known.listing.trusted_classes,
    )
    return with_homographs(
        lemmatizer,
        sentences,
        lexicon=known.lexicon([]),
        predicted_tags=predicted_tags,
        silver=silver,
        epochs=epochs,
        seed=seed,
    )


def lemma_accuracy(lemmatizer: Lemmatizer, sentences: Batch) -> float | None:
    """Return the share of the sentences' lemmas that the lemmatizer finds, or None if they have no lemmas."""
    gold = lemmas_of(sentences)
    has_lemma = ~is_empty(gold)
    if not has_lemma.any():
        return None
    predicted = lemmas_of(LemmatizerStage(lemmatizer).lemmatize(replace(sentences, lemmas=None)))
    return float(np.mean((gold.to_array() == predicted.to_array())[has_lemma]))


def _words(sentences: Batch) -> list[_Word]:
    columns = zip(
        sentences.forms.tolist(),
        sentences.tags.map(Tags.stripped).tolist(),
        contexts(sentences).tolist(),
        lemmas_of(sentences).map(lambda lemma: unicodedata.normalize("NFC", lemma.strip())).tolist(),
        strict=True,
    )
    return list(map(_Word._make, columns))


def _has_own_lemma(sentences: Batch) -> np.ndarray:
    """Return which words have a lemma of their own: bool [words].

    In UD, the first part of a wrongly split word has the lemma of the whole word, so it does not count.
    """
    is_first_part = np.roll(arcs_of(sentences).labels.to_array() == "goeswith", -1)
    return ~is_empty(lemmas_of(sentences).map(str.strip)) & ~is_first_part


def _folds(words: list[_Word], usable: np.ndarray) -> list[Counter[_Word]]:
    """Count the usable words in each fold. A fold is a run of text, so a document's rare words mostly fall in one."""
    folds: list[Counter[_Word]] = [Counter() for _ in range(FOLDS)]
    for index in np.flatnonzero(usable).tolist():
        folds[index * FOLDS // len(words)][words[index]] += 1
    return folds


def _tagged_lemmas(words: Iterable[_Word]) -> list[tuple[str, Tags]]:
    return list(dict.fromkeys((word.lemma, word.tags) for word in words))


def _as_words(words: Sequence[_Word]) -> Words:
    return Words.of(
        forms=Strings.of(word.form for word in words),
        tags=tag_records(word.tags for word in words),
        contexts=np.array([word.context for word in words], np.int64),
    )


def _is_typo(word: _Word) -> bool:
    return "Typo=Yes" in word.tags.feats


def _misleading_words(words: list[_Word], rules: EditTable, known: KnownWords) -> set[_Word]:
    """Return the distinct words that must not be learned from: typos that spell another word, and wrong lemmas."""
    described = _as_words(words)
    lexicon = known.lexicon(_tagged_lemmas(word for word in words if not _is_typo(word)))
    candidates = candidates_of(described, rules, lexicon)
    lemma_ids = lexicon.ids(Strings.of(folded(word.lemma) for word in words))
    is_gold_lemma = candidates.ids == lemma_ids.take(candidates.owners)
    is_paired = candidates.rows["pairing"] == IN_THIS_CLASS
    is_listed = is_listed_lemma(described, candidates, lexicon)
    is_known = is_listed | (lexicon.flags.take(candidates.ids) & described.tags["upos_flag"][candidates.owners] > 0)
    has_any = candidates.any_of_word

    # A typo may spell another word, as "wandering" does when its lemma is "wonder". That does harm only if the
    # treebank has no right use of the form to outvote it.
    rightly_used = {(folded(word.form), word.tags.upos) for word in words if not _is_typo(word)}
    is_only_a_typo = np.array([(folded(word.form), word.tags.upos) not in rightly_used for word in words])
    is_misleading_typo = is_only_a_typo & has_any(is_known) & ~has_any(is_known & is_gold_lemma)

    # The lemma itself may be a slip: one that is no word ("flead" for "fled"), or another word ("loan" for "lent").
    is_no_word = has_any(is_listed) & (lexicon.classes.take(lemma_ids) == 0) & _has_unique_lemma(words)
    is_another_word = has_any(is_paired) & ~has_any(is_gold_lemma)
    is_abbreviation = np.array(["Abbr=Yes" in word.tags.feats for word in words])
    is_trusted = described.tags["class_bits"] & known.listing.trusted_classes > 0
    is_slip = (is_no_word | is_another_word) & is_trusted & ~is_abbreviation
    return set(compress(words, is_misleading_typo | is_slip))


def _has_unique_lemma(words: list[_Word]) -> np.ndarray:
    """Return whether each word's lemma differs from its form, and is the lemma of no other form, bool [words]."""
    pairs = [(folded(word.form), folded(word.lemma)) for word in words]
    form_counts = Counter(lemma for _, lemma in set(pairs))
    return np.array([form != lemma and form_counts[lemma] == 1 for form, lemma in pairs])


def _trusted_classes(words: list[_Word], rules: EditTable, known: KnownWords) -> int:
    """Return a bit for each word class in which the lexicon seldom contradicts the treebank's distinct words."""
    described = _as_words(words)
    lexicon = known.lexicon([])
    candidates = candidates_of(described, rules, lexicon)
    lemma_ids = lexicon.ids(Strings.of(folded(word.lemma) for word in words))
    is_listed = is_listed_lemma(described, candidates, lexicon)
    is_gold_lemma = candidates.ids == lemma_ids.take(candidates.owners)
    is_covered = candidates.any_of_word(is_listed)
    is_contradicted = is_covered & ~candidates.any_of_word(is_listed & is_gold_lemma)
    trusted = 0
    for word_class in range(1 << CLASS_BITS):
        in_class = described.tags["class_bits"] >> word_class & 1 > 0
        if np.sum(is_contradicted & in_class) <= FREE_CONTRADICTIONS + MAX_CONTRADICTED * np.sum(is_covered & in_class):
            trusted |= 1 << word_class
    return trusted


def _rules(words: Iterable[_Word]) -> list[Edit]:
    """Return the edits that enough of the words need, the most needed first."""
    spelled_pairs = sorted({(word.form, word.lemma) for word in words})
    pairs = dict.fromkeys((folded(form), folded(lemma)) for form, lemma in spelled_pairs)
    counts = Counter(edit_between(form, lemma) for form, lemma in pairs if form != lemma)
    edits = [edit for edit, count in counts.most_common() if count >= MIN_WORDS]
    forms = untagged_words(Strings.of({form for form, _ in pairs}))
    fitting = candidates_of(forms, EditTable.of([Edit(), *edits]), empty_lexicon())
    fit_counts = np.bincount(fitting.edits, minlength=1 + len(edits))[1:]
    return [edit for edit, fits in zip(edits, fit_counts, strict=True) if counts[edit] >= MIN_SHARE * fits]


def _replacements(words: Iterable[_Word], rules: EditTable, lexicon: Lexicon) -> list[Edit]:
    """Return an edit for each word whose lemma neither a rule nor the lexicon gives."""
    pairs = sorted({(word.form, word.lemma) for word in words})
    described = untagged_words(Strings.of(form for form, _ in pairs))
    candidates = candidates_of(described, rules, lexicon)
    right = _right_spellings(described, candidates, [lemma for _, lemma in pairs], rules, lexicon)
    unsolved = compress(pairs, ~candidates.any_of_word(np.logical_or.reduce(right, axis=1)))
    edits = (replacement(folded(unicodedata.normalize("NFC", form)), lemma) for form, lemma in unsolved)
    return list(dict.fromkeys(edits))


def _right_spellings(
    words: Words, candidates: Candidates, lemmas: list[str], table: EditTable, lexicon: Lexicon
) -> np.ndarray:
    """Return which candidates, in which casings, spell their word's lemma, bool [candidates, casings]."""
    wanted = np.array(lemmas, object)[candidates.owners]
    right = np.empty((len(wanted), len(CASINGS)), bool)
    for casing in range(len(CASINGS)):
        right[:, casing] = np.array(spelled(words, candidates, casing, table, lexicon), object) == wanted
    return right


def _examples(counts: Counter[_Word], table: EditTable, lexicon: Lexicon, *, hidden: bool) -> _WordExamples:
    """Return the examples for choosing each word's edit and its casing.

    With `hidden`, the word itself is not a feature, so the other features must find its lemma, as for an unseen word.
    """
    words = _as_words(list(counts))
    candidates = candidates_of(words, table, lexicon)
    right = _right_spellings(words, candidates, [word.lemma for word in counts], table, lexicon)
    right_edits = np.logical_or.reduce(right, axis=1)
    importance = np.array(list(counts.values())) ** COUNT_POWER

    # The casing is learned for each word's first right edit. A word with none has no right casing, and is passed over.
    first_right = candidates.bounds[:-1].copy()
    options = np.flatnonzero(right_edits)
    words_with_right_edit, places = np.unique(candidates.owners[options], return_index=True)
    first_right[words_with_right_edit] = options[places]
    if hidden:
        words.forms["identity"] = ABSENT
    edits, casings = edit_and_casing_choices(words, candidates, first_right, table, lexicon)
    return _WordExamples(
        edits=Examples(edits, right_edits, importance),
        casings=Examples(casings, right[first_right].reshape(-1), importance),
    )
