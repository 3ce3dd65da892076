"""Rules that decide whether a sentence ends at a full stop, an ellipsis, or a question or exclamation mark.

As in Punkt (Kiss & Strunk 2006), an abbreviation ends a sentence only if the next word is one that tends to start them.
model/orthography.py defines the kinds of abbreviation, such as TITLE and FINAL. page.py defines the terms atom, page,
verdict, settle, hold and join.
"""

import re
from typing import NamedTuple

import numpy as np

from chenmanning.model.orthography import FINAL, INNER, NUMBER, PLAIN, TITLE
from chenmanning.native.jit import inline, kernel
from chenmanning.text.rules.inner_stops import is_inner_stop
from chenmanning.text.rules.page import (
    DIGIT,
    END_MARK,
    LOWER,
    MARGIN,
    NO,
    OPEN,
    QUOTE,
    STOP,
    UPPER,
    YES,
    Atom,
    Page,
    is_letters,
    is_word,
    size,
)
from chenmanning.text.rules.speech import verdict_after_quote
from chenmanning.text.rules.words import FREQUENT_START, LIKELY_START, NEVER_A_NAME, POSSIBLE_START, SURE_START, Words

MAX_GUESS_LENGTH = 5  # the most letters that an unknown word may have, to be taken for an abbreviation
MIN_CLAUSE_WORDS = 3  # fewer words before an abbreviation are an opening phrase, as in "At 5 p.m. Lane left"
_LOOK_BACK = 60  # characters to look back

_ENDING = re.compile(
    r"""
    (?P<marks>   [.!?…]++ (?: (?: (?<=[.…]) \s{1,2} [.…] | (?<=[!?]) \s [!?] ) [.!?…]*+ (?!\w) )*+ )
    (?P<closers> (?: ["'”’“»«)\]}*_`]++ (?!\w) | \s[»”] (?!\w) | \s["'] \Z
                   | &(?: quot | r[sd]quo | nbsp | \#3[49] | \#82(?:17|21) ); )*+ )
    (?P<notes>   (?: \[ [^\[\]\n]{1,30} \] (?!\() (?: :\d[\d–-]*+ )?
                   | [^\S\n]*+ \[ \d{1,3} (?: [,–-] \s? \d{1,3} )*+ \] (?!\()
                   | [¹²³⁰⁴-⁹†‡]++ )*+ )
    (?P<space>   \s*+ )
    (?P<openers> ["'“‘„«(\[¿¡*_`$£€#§]{0,4} )
    (?P<word>    [^\W_]*+ )
    """,
    re.VERBOSE,
)
_WORD_BACKWARDS = re.compile(r"(?:[\w°&]|[.'’/-]++(?=\w))*+")
_AFTER_PREFIX = re.compile(r"(?<=[/-])\w.+|(?<=\d)\w\.\w\.|(?<=\w\w\.)\w\w+\.$")
_LABEL = re.compile(r"[A-Z]?\d\w*|[IVX]{2,}|[ivx]+|[B-HJ-Z]")  # what may follow `Fig.` or `vol.`
_CLAUSE_BREAK = re.compile(r"[^\W\d_]{3}[.!?]\S*\s|\d[.!?]\s")
_ATTRIBUTION = re.compile(r"(?:\s[^\W\d_]+){1,3}[.,]")  # what follows the speaker in `"Why?" Lane asked.`
_QUOTES = tuple("\"”’'»«“")
_NO_VOWEL = re.compile(r"[B-DF-HJ-NP-TV-XZ][b-df-hj-np-tv-xz]+\.")


class Ending(NamedTuple):
    """Marks that may end a sentence, with what surrounds them."""

    mark: Atom  # the first of the marks
    before: str  # the word just before the marks
    marks: str
    closers: str  # quotes and brackets
    end: int  # where the sentence would end: after the closers, and any citations
    space_after: bool
    openers: str  # quotes and brackets before the next word
    word: str  # the next word, or "" if something else comes first
    word_end: int


def settle_stops(page: Page, words: Words) -> None:
    """Settle the marks that may end a sentence: the plain cases all at once, and then the doubtful ones in turn."""
    count = _settle_plain_stops(page.atoms, words.orthography.ordinals, page.sentence_ends, page.found)
    settled_to = 0
    for mark in page.found_atoms(count):
        if mark.start < settled_to:
            continue
        ending = _ending_at(page.text, mark)
        settled_to = ending.end
        _settle_ending(page, words, ending)


@kernel
def _settle_plain_stops(atoms: np.ndarray, ordinals: bool, sentence_ends: np.ndarray, found: np.ndarray) -> int:
    """Settle the many stops between an ordinary word and a capital. List the other marks, and return their number."""
    count = 0
    for index in range(len(atoms) - MARGIN):
        atom = atoms[index]
        is_doubtful = False
        if atom.kind == END_MARK:
            is_doubtful = not atom.ends_paragraph or atoms[index - 1].kind != LOWER
        elif atom.kind == STOP and not is_inner_stop(atoms, index):
            is_doubtful = not _settle_if_plain(atoms, index, ordinals, sentence_ends)
        if is_doubtful:
            found[count] = index
            count += 1
    return count


@inline
def _settle_if_plain(atoms: np.ndarray, stop: int, ordinals: bool, sentence_ends: np.ndarray) -> bool:
    """Settle a stop that ends its paragraph, or lies between an ordinary word and a capital. Return whether it does."""
    word = atoms[stop - 1]
    after_stop = atoms[stop - 2].kind == STOP and not atoms[stop - 2].spaced and is_letters(word)
    if after_stop or word.kind == STOP:
        return False

    is_quoted = not atoms[stop].spaced and atoms[stop + 1].kind == QUOTE
    last = stop + 1 if is_quoted else stop
    opens_quote = atoms[last + 1].kind == QUOTE and not atoms[last + 1].spaced
    next_word = atoms[last + 2 if opens_quote else last + 1]
    before_starter = next_word.start_percent >= LIKELY_START
    if not atoms[last].ends_paragraph:
        before_capital = atoms[last].spaced and next_word.kind == UPPER
        is_initial = word.kind == UPPER and size(word) == 1
        may_be_title = word.kind == UPPER and size(word) <= MAX_GUESS_LENGTH and not before_starter
        if not before_capital or is_initial or may_be_title or word.ends_abbreviation:
            return False

    if word.kind == DIGIT:
        is_sure = not ordinals and not _may_be_marker(atoms, stop - 1)
    else:  # a short word may be an unknown abbreviation
        is_sure = before_starter or is_quoted or size(word) > MAX_GUESS_LENGTH
    if is_quoted:
        sentence_ends[atoms[stop].end] = NO
    if is_sure:
        sentence_ends[atoms[last].end] = YES
    return True


@inline
def _may_be_marker(atoms: np.ndarray, number: int) -> bool:
    """Return whether a number may be a list's marker, since it follows no word and no abbreviation such as `fig.`"""
    previous = atoms[number - 1]
    earlier = atoms[number - 2]
    may_abbreviate = earlier.ends_abbreviation or (earlier.kind == UPPER and size(earlier) <= MAX_GUESS_LENGTH)
    return previous.spaced and not is_word(previous) and not may_abbreviate


def _ending_at(text: str, mark: Atom) -> Ending:
    match = _ENDING.match(text, mark.start, mark.paragraph_end)
    backwards = _WORD_BACKWARDS.match(text[max(mark.start - _LOOK_BACK, mark.paragraph_start) : mark.start][::-1])
    assert match and backwards
    marks, closers, _, space, openers, word = match.groups()
    return Ending(
        mark=mark,
        before=backwards[0][::-1],
        marks=marks,
        closers=closers,
        end=match.end("notes"),
        space_after=bool(space) or closers.endswith("&nbsp;"),
        openers=openers,
        word=word,
        word_end=match.end(),
    )


def _settle_ending(page: Page, words: Words, ending: Ending) -> None:
    """Give the verdicts around one run of marks, which may end an abbreviation or a word, or be an ellipsis."""
    start = ending.mark.start
    marks_end = start + len(ending.marks)
    dots = ending.marks.count(".") + 3 * ending.marks.count("…")
    form, kind = _abbreviation(page.text, words, ending) if dots < 3 else ("", None)
    if kind:
        verdict = _verdict_after_abbreviation(page.text, words, ending, kind)
        _tokenize_abbreviation(page, words, ending, form, ends_sentence=verdict == YES)
    elif dots >= 3:
        verdict = _verdict_after_ellipsis(page.text, words, ending, dots)
    else:
        verdict = _verdict_after_word(page.text, words, ending)

    page.hold(start, ending.end - 1)
    if ending.end > marks_end + len(ending.closers):
        page.end_token(marks_end + len(ending.closers))
    if verdict == YES:
        page.end_sentence(ending.end)
    elif verdict == NO:
        page.hold(start, ending.end)


def _abbreviation(text: str, words: Words, ending: Ending) -> tuple[str, str | None]:
    """Return the word before the marks together with the first mark, and its kind of abbreviation or None."""
    form = ending.before + ending.marks[0]
    if len(form) == 2 and form.isupper() and ending.marks[0] == ".":
        return form, _kind_of_initial(text, words, ending)
    if kind := words.abbreviation_kind(form):
        is_ordinary = kind == NUMBER and not _comes_before_label(ending)
        return form, None if is_ordinary else kind
    if not ending.before.isalpha():  # as in `ex-Gov.`, `5p.m.` and `left.Mr.`
        rest = _AFTER_PREFIX.search(form)
        kind = words.abbreviation_kind(rest[0]) if rest else None
        return (rest[0], kind) if rest and kind and kind != NUMBER else (form, None)
    return form, _guessed_kind(text, words, ending, form)


def _kind_of_initial(text: str, words: Words, ending: Ending) -> str:
    """Return the kind of a capital and its stop: after a name it is an initial, but elsewhere it may be `plan B.`"""
    earlier = _clause_before(text, ending)
    if earlier and earlier[-1].istitle() and words.start_percent(earlier[-1]) < SURE_START:
        return TITLE
    return words.abbreviation_kind(ending.before + ".") or (PLAIN if earlier else TITLE)


def _guessed_kind(text: str, words: Words, ending: Ending, form: str) -> str | None:
    """Take a short, rare word for an abbreviation if it has no vowel, or if the sentence seems to go on."""
    longest = MAX_GUESS_LENGTH if ending.before.istitle() else MAX_GUESS_LENGTH - 1
    is_short = 1 < len(ending.before) <= longest
    if not is_short or ending.marks != "." or ending.closers or ending.before.isupper():
        return None
    if not ending.word or words.is_common(ending.before):
        return None
    if ending.word[0].islower() or ending.word[0].isdecimal() or _NO_VOWEL.fullmatch(form):
        return PLAIN
    return TITLE if ending.before.istitle() and not _clause_before(text, ending) else None


def _comes_before_label(ending: Ending) -> bool:
    """Return whether the stop is followed by something like the `3` of `Fig. 3` or the `IV` of `vol. IV`."""
    return ending.marks == "." and not ending.closers and bool(_LABEL.fullmatch(ending.word))


def _comes_before_abbreviation(text: str, words: Words, ending: Ending) -> bool:
    """Return whether an abbreviation follows, other than a title or `Fig. 3`, which may well start a sentence."""
    if not text.startswith(".", ending.word_end):
        return False
    before_number = text[ending.word_end + 2 : ending.word_end + 3].isdecimal()
    return len(ending.word) == 1 or (words.abbreviation_kind(f"{ending.word}.") in (PLAIN, FINAL) and not before_number)


def _clause_before(text: str, ending: Ending) -> list[str]:
    """Return the last few words of the sentence, before the one that touches the marks."""
    end = ending.mark.start - len(ending.before)
    recent = text[max(end - _LOOK_BACK, ending.mark.paragraph_start) : end]
    return _CLAUSE_BREAK.split(recent)[-1].split()


def _verdict_after_abbreviation(text: str, words: Words, ending: Ending, kind: str) -> int:
    """Return the verdict on a sentence's end after an abbreviation of this kind.

    It mostly depends on how often the next word starts a sentence: YES in `at Acme Inc. The firm`, and NO in `Acme Inc.
    said` and `Dr. Lane`.
    """
    if ending.end == ending.mark.paragraph_end:
        return YES
    if len(ending.marks) > 1:  # as in `Is it in the U.S.?`
        return _verdict_after_word(text, words, ending)
    if kind in (INNER, NUMBER) or not ending.space_after:
        return NO
    if not ending.word:
        return OPEN if kind == FINAL and text[ending.word_end : ending.word_end + 1] not in "&-–—/" else NO
    if not ending.word[0].isupper():
        is_caseless = ending.word[0].isalpha() and not ending.word[0].islower()
        return OPEN if is_caseless and kind != TITLE else NO
    if _comes_before_label(ending) or _comes_before_abbreviation(text, words, ending):
        return NO

    percent = words.start_percent(ending.word)
    if kind == TITLE:
        return YES if percent >= SURE_START and _title_can_end(text, ending, percent) else NO
    if len(ending.before) == 1 and ending.before.isupper():  # an initial, if the next word can be a name
        return YES if percent >= SURE_START else NO
    if percent >= LIKELY_START:
        return YES
    is_aside = "(" in ending.openers or ending.word.isupper() and len(ending.word) > 1  # `Inc. (Ohio)`, `p.m. GMT`
    min_percent = POSSIBLE_START if kind == FINAL or ending.closers else FREQUENT_START
    if is_aside or percent < min_percent:
        return NO
    return YES if len(_clause_before(text, ending)) >= MIN_CLAUSE_WORDS else NO


def _title_can_end(text: str, ending: Ending, percent: int) -> bool:
    """Return whether what looks like a title can end a sentence here.

    After a name it may be no title, as in `Oak St.` Elsewhere the next word must never be a name, unlike `Still`.
    """
    earlier = _clause_before(text, ending)
    return bool(earlier) and (not earlier[-1].islower() or percent >= NEVER_A_NAME)


def _tokenize_abbreviation(page: Page, words: Words, ending: Ending, form: str, ends_sentence: bool) -> None:
    """Join an abbreviation to its last stop, unless the sentence ends there and so needs that stop."""
    stop = ending.mark.start
    start = stop + 1 - len(form)
    page.hold(start, stop)
    if not words.orthography.joins_stops:
        return
    if not ends_sentence or len(ending.marks) > 1:
        page.join(start, stop + 1)
    elif "." in form[:-1]:
        page.join(start, stop)
    elif form.endswith("."):
        page.end_token(stop)


def _verdict_after_ellipsis(text: str, words: Words, ending: Ending, dots: int) -> int:
    """Return the verdict on a sentence's end after three dots, which mark a pause, or four, which hold a full stop."""
    is_spread = len(ending.marks.split()) > 2
    start = ending.mark.start
    if start == ending.mark.paragraph_start or text.endswith((' "', "“", "‘"), ending.mark.paragraph_start, start):
        return NO
    if not ending.word[:1].isupper():
        stands_apart = is_spread or not ending.before or bool(ending.closers)
        return NO if stands_apart and (ending.word or dots == 3) else OPEN
    if _verdict_after_speech(text, words, ending) == NO:
        return NO
    if dots > 3 and ending.space_after:
        return YES
    if ending.closers in (")", "]") and not ending.before:
        return NO
    if words.start_percent(ending.word) >= LIKELY_START:
        return YES if ending.space_after else OPEN
    is_pause = not ending.before and words.start_percent(ending.word) >= FREQUENT_START  # `It was ... I mean`
    return NO if is_spread or is_pause else OPEN


def _verdict_after_word(text: str, words: Words, ending: Ending) -> int:
    """Return the verdict on a sentence's end at marks that follow an ordinary word.

    It is YES in `It rained. The`, NO in `"Why?" she asked`, and OPEN in `it rained. we`.
    """
    is_stop = ending.marks.endswith(".")
    if not ending.space_after:
        return NO if text.startswith((",", ";"), ending.end) and (ending.closers or not is_stop) else OPEN
    if ending.word[:1].islower():
        is_name = ending.marks == "!" and ending.before.istitle() and _follows_lower_case(text, ending)
        return NO if ending.closers or is_name else OPEN
    if not ending.word[:1].isupper() or "(" in ending.openers:
        return OPEN

    is_likely_start = words.start_percent(ending.word) >= LIKELY_START
    if is_stop:
        is_ordinal = words.orthography.ordinals and ending.before.isdecimal()
        has_tail = ending.end > ending.mark.start + 1
        is_word = ending.before.startswith("°") or (not ending.before.isupper() and words.is_common(ending.before))
        is_file_name = "." in ending.before and ending.before.islower()
        is_sure = is_likely_start or has_tail or is_word or is_file_name
        return YES if is_sure and not is_ordinal else OPEN
    after_speech = _verdict_after_speech(text, words, ending)
    if after_speech != OPEN:
        return after_speech
    if ending.closers and not is_likely_start:
        is_speaker = _ATTRIBUTION.match(text, ending.word_end, ending.mark.paragraph_end) and not ending.openers
        return NO if is_speaker else OPEN
    is_acronym = len(ending.word) > 1 and ending.word.isupper()
    return OPEN if is_acronym else YES


def _verdict_after_speech(text: str, words: Words, ending: Ending) -> int:
    if not ending.closers.endswith(_QUOTES) or ending.openers:
        return OPEN
    return verdict_after_quote(text, words, ending.mark, ending.word, word_start=ending.word_end - len(ending.word))


def _follows_lower_case(text: str, ending: Ending) -> bool:
    """Return whether the word before the marks follows a word in lower case, as in `at Yahoo!`."""
    earlier = _clause_before(text, ending)
    return bool(earlier) and earlier[-1].isalpha() and earlier[-1].islower()
