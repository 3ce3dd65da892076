"""Rules for tokens that can be recognized by their spelling: numbers, dates, codes, hashtags and the like.

A *convention* says that one such kind of text is a single token, or that it is cut in two. Training counts how often
the treebank follows each, and a model keeps all that its treebank does not contradict. A *stretch* is the text
between two spaces, and no convention looks beyond one.

page.py defines the terms atom, page, verdict and settle.
"""

import re
from collections.abc import Container, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from chenmanning.model.orthography import Orthography
from chenmanning.native.jit import inline, kernel
from chenmanning.text.rules.page import DIGIT, MARGIN, NO, OPEN, OTHER, STOP, YES, Page, codes_of, is_cased, is_word

MIN_BANNER_LENGTH = 6  # a *banner* is a decoration such as `======`; a shorter run may be in a word, as in `f***`
MAX_REMEMBERED = 4096  # the number of stretches whose verdicts are cached
MAX_REMEMBERED_LENGTH = 100  # characters; a longer stretch is not cached

# The conventions by name, each with an example.
JOINING = {
    "number": "1,250,000",
    "date": "15-11-2023",
    "time": "10:01",
    "code": "AB12345CD",
    "identifier": "snake_case",
    "hashtag": "#TeamWork",
    "handle": "@anna_b",
    "run": "$$$",
}
CUTTING = {"unit": "200|g", "currency": "$|5", "percent": "5|%", "sign": "#|1", "range": "5|-|9", "pause": "so|...|no"}

_CURRENCIES = "$¢£¥֏؋৳฿៛﷼" + "".join(map(chr, range(0x20A0, 0x20C1)))
_CURRENCY_CODES = codes_of(_CURRENCIES)
_UNIT_CODES = codes_of("%°")
_SIGN_CODES = codes_of("#@_")
_ZEROS = str.maketrans("123456789", "000000000")
_REPEATED_MARKS = "-=*_~$#+^."
_CASED = "A-Za-zµÀ-ÖØ-öø-ɏΆ-ϿЀ-ԯḀ-ỿ"  # other scripts might have no spaces between words
_LETTER = f"[{_CASED}]"
_ALPHANUMERIC = rf"[{_CASED}\d]"
_NAME = r"(?= [^\W\d] | \d++ [^\W\d]{3} ) \w++"  # the name in a hashtag or a handle; `#1` and `@5pm` have none

# Examples of each group, in the order of its branches:
#   currency    the `USD` of `USD20`
#   identifier  `snake_case`
#   measures    `3x4`, `5ft10in`
#   code        `AB12` or `v1.2.3`, but not the area `5km2` or the price `R1,000`; `C++11`; `F#`
#   date        `2023-11-15T10:01Z`; `15-11-2023`, but not `4-4-2`; a date with en dashes; `15/11/23`; `15-Nov-23`
#   time        `10:01`, `10:01:59`
#   number      `1,250.5` or `12,50,000`; `1.250,5`; `3.14`
#   series      `1,2,3`
#   digits      any of the last four, other digits, or the `1,5` of `1,5kg`
#   suffix      the `km2` of `5km2`; the `th` of `4th`
# JOINING has examples of the rest.
_PATTERN = re.compile(
    rf"""
    (?<! {_ALPHANUMERIC} )
    (?: (?P<currency>   USD | EUR | GBP | JPY | CNY | INR | CHF | CAD | AUD | Rs ) (?= \d )
      | (?P<identifier> {_ALPHANUMERIC}++ (?: _ {_ALPHANUMERIC}++ )++ )
      | (?P<measures>   \d++ (?: (?: [x×h] | ft | lbs? | m(?=\d\d) ) \d++ )++ [a-z]{{0,3}}+ ) (?! {_ALPHANUMERIC} )
      | (?P<code>       (?! \d++ [kcm]?m\d \b ) \d*+ {_LETTER}++ \d {_ALPHANUMERIC}*+ (?: \.\d++ )*+ (?! ,\d{{3}} )
                      | {_LETTER}++ \+\+ \d*+ (?! \+ )
                      | [A-Gcf] \# (?! \w ) )
    )
    | (?<! \d ) (?<! \d[.,] )
      (?P<digits>
          (?P<date>   \d{{4}}-\d\d-\d\d T \d\d:\d\d (?: :\d\d (?:\.\d++)? )? Z?
                    | (?! \d-\d-\d\b ) \d++ (?: -\d++ ){{2,}}+
                    | \d\d? – \d\d? – \d{{4}} (?! \d )
                    | \d{{1,4}} / \d\d? / \d{{2,4}} (?! \d )
                    | \d\d? - {_LETTER}{{3}} - \d\d (?:\d\d)? (?! \d ) )
        | (?P<time>   \d\d? (?: :\d\d ){{1,2}} (?! \d ) )
        | (?P<number> \d{{1,3}} (?: ,\d\d (?=,) )*+ (?: [,'’]\d{{3}} (?! \d ) )++ (?: \.\d++ )?
                    | \d{{1,3}} (?: \.\d{{3}} )++ ,\d++
                    | \d++ \.\d++ (?! \.\d ) )
        | (?P<series> \d++ (?: ,\d++ ){{2,}}+ )
        | \d++ (?: ,\d++ (?= {_LETTER} ) )?
      )
      (?P<suffix> [kcm]?m\d \b | {_LETTER}++ )?
    | (?<! [\w&] ) (?P<hashtag> \# {_NAME} )
    | (?<! \w )    (?P<handle>  @ {_NAME} (?: [.-] [a-z\d]\w*+ )*+ )
    | (?P<run> (?P<mark> [{_REPEATED_MARKS}] ) (?P=mark)++ )
    """,
    re.VERBOSE,
)
_UNIT_LETTERS = "ghklmtvwxLVW"  # any other letter alone may be a label, as in `Figure 3a`
_DOUBTFUL_CAPITALS = ("C", "F", "K", "M")  # `20C` is a measure, `4K` may be one, and `3D` and `221B` are names
_UNIT_IN_CAPITALS = re.compile(r"[KMGTC]?(?:[BWGLMV]|WH|HZ|AH|BPS)|[AP]M|LBS?|OZ|FT|MPH|RPM|HP|PSI|USD|EUR|GBP")
_ACCENTED = re.compile("[à-ɏ]")
_OPENERS = '([{"“/<>~≈'
_CLOSERS = tuple(',;:!?)]}"”/')
_RANGE_END = re.compile(r"-(?!\d{4})\d")  # four digits may end a phone number or a date


class Finding(NamedTuple):
    """A span that a joining convention makes one token, or the empty span at which a cutting convention splits."""

    convention: str
    start: int
    end: int


class ConventionRules:
    """Applies a model's conventions. Digits become zeros before caching, so `1,250` and `3,000` are worked out once."""

    def __init__(self, orthography: Orthography) -> None:
        self._conventions = frozenset(orthography.conventions)
        self._number_suffixes = frozenset(orthography.number_suffixes)
        self._ordinals = orthography.ordinals  # the language writes ordinals as `3.`
        self._remembered_verdicts = lru_cache(MAX_REMEMBERED)(self._verdicts)

    def settle(self, page: Page) -> None:
        has_ellipsis = "..." in page.text
        if not self._conventions or not (page.has(DIGIT) or page.has(OTHER) or has_ellipsis):
            return
        count = _find_stretches(page.atoms, has_ellipsis, page.found)
        for start, end in page.found_pairs(count):
            stretch = page.text[start:end].translate(_ZEROS)
            verdicts_on = self._remembered_verdicts if len(stretch) <= MAX_REMEMBERED_LENGTH else self._verdicts
            page.token_ends[start:end] = verdicts_on(stretch)
        if count:  # no earlier rule joins anything
            page.sentence_ends[page.token_ends == NO] = NO

    def _verdicts(self, stretch: str) -> np.ndarray:
        """Return, for each character of a stretch, the verdict on whether a token ends just before it."""
        verdicts = bytearray([OPEN]) * (len(stretch) + 1)
        for convention, start, end in findings(stretch, self._number_suffixes):
            if convention not in self._conventions:
                continue
            verdicts[start + 1 : end] = [NO] * (end - start - 1)
            # A token starts at a cut, after an opener as in `(1,250`, and at any hashtag or handle.
            if start == end or stretch[start - 1] in _OPENERS or convention in ("hashtag", "handle"):
                verdicts[start] = YES
            if 1 < start < end and stretch[start - 1] == "/":  # the slash of `1.5/2.5` is a token too
                verdicts[start - 1] = YES
            # A token ends before a final stop, as in `1,250.`, and before a closer with no digit after it: `10:01)`.
            rest = stretch[end : end + 2]
            is_stop = rest == "." and not self._ordinals and convention != "run"
            is_closer = rest.startswith(_CLOSERS) and not rest[1:].isdecimal()
            if start < end and (is_stop or is_closer):
                verdicts[end] = YES
        verdicts[0] = OPEN
        return np.frombuffer(verdicts[:-1], np.uint8)


def findings(text: str, number_suffixes: Container[str]) -> Iterator[Finding]:
    """Yield each place in the text to which a convention applies."""
    for match in _PATTERN.finditer(text):
        if match["digits"]:
            yield from _around_number(text, match, number_suffixes)
        elif match["run"]:
            yield from _around_run(text, match)
        elif match["currency"]:
            yield Finding("currency", match.end(), match.end())
        elif match["measures"]:
            yield from _within_measures(text, match)
        else:
            yield Finding(str(match.lastgroup), match.start(), match.end())


@kernel
def _find_stretches(atoms: np.ndarray, has_ellipsis: bool, found: np.ndarray) -> int:
    """List the start and end of each stretch in which the slow pattern may find something, and return their number."""
    count = 0
    end = 0
    for index in range(len(atoms) - MARGIN):
        kind = atoms[index].kind
        is_mark = kind == OTHER or (kind == STOP and has_ellipsis)
        is_wanted = (kind == DIGIT and _is_attached_number(atoms, index)) or (is_mark and _is_sign_or_run(atoms, index))
        if not is_wanted or atoms[index].start < end:
            continue
        first = index
        while not atoms[first - 1].spaced:
            first -= 1
        last = index
        while not atoms[last].spaced:
            last += 1
        end = atoms[last].end
        found[2 * count] = atoms[first].start
        found[2 * count + 1] = end
        count += 1
    return count


@inline
def _is_attached_number(atoms: np.ndarray, index: int) -> bool:
    """Return whether a run of digits touches a letter or a symbol, or a mark joins it to a word or number."""
    previous = atoms[index - 1]
    following = atoms[index + 1]
    if not previous.spaced and (is_cased(previous) or previous.code in _CURRENCY_CODES):
        return True
    if atoms[index].spaced:
        return False
    if is_cased(following) or following.code in _UNIT_CODES or following.code in _CURRENCY_CODES:
        return True
    return not following.spaced and is_word(atoms[index + 2])


@inline
def _is_sign_or_run(atoms: np.ndarray, index: int) -> bool:
    """Return whether a mark is a sign that touches a word, or is repeated."""
    mark = atoms[index]
    if mark.code in _SIGN_CODES and not (mark.spaced and atoms[index - 1].spaced):
        return True
    return not mark.spaced and mark.code == atoms[index + 1].code


def _around_number(text: str, match: re.Match[str], number_suffixes: Container[str]) -> Iterator[Finding]:
    """Yield the findings in and beside a number: `$1,250` is cut after the `$`, and its digits are joined."""
    start, end = match.span("digits")
    for convention in ("number", "date", "time"):
        if match[convention]:
            yield Finding(convention, start, end)

    if match["series"]:  # `1,2,3` is cut as a range is, so it shares that convention
        for comma in (at for at in range(start, end) if text[at] == ","):
            yield Finding("range", comma, comma)
            yield Finding("range", comma + 1, comma + 1)

    before = text[start - 1] if start else " "
    is_money = before in _CURRENCIES
    if is_money:
        yield Finding("currency", start, start)
    elif before in "#@":
        yield Finding("sign", start, start)
        if start > 1 and text[start - 2] in _OPENERS:
            yield Finding("sign", start - 1, start - 1)

    suffix = match["suffix"]
    after = text[end : end + 1] or " "
    if after in _CURRENCIES:
        yield Finding("currency", end, end)
    elif after in "%°":
        yield Finding("percent", end, end)
    elif not suffix:
        is_year = len(match["digits"]) == len("2000") and after == "-" and text[end + 1 : end + 2].isdecimal()
        if before not in "-/" and (is_year or _RANGE_END.match(text, end)):
            yield Finding("range", end, end)
            yield Finding("range", end + 1, end + 1)
    elif _is_ending(suffix, number_suffixes):  # `4th` is joined as a code is, so it shares that convention
        yield Finding("code", end - 1, match.end())
    elif is_money or _is_unit(suffix) or (suffix in _DOUBTFUL_CAPITALS and end - start > 1):
        yield Finding("unit", end, end)
        yield Finding("code", end, match.end())
    elif suffix.isupper() and suffix not in _DOUBTFUL_CAPITALS:
        yield Finding("code", end - 1, match.end())


def _is_ending(letters: str, number_suffixes: Container[str]) -> bool:
    """Return whether letters after a number are its ending, as in `4th`.

    Letters with an accent, as in `2ème`, are always an ending and never a unit.
    """
    is_known = letters in number_suffixes or (len(letters) > 1 and letters.lower() in number_suffixes)
    return is_known or bool(_ACCENTED.search(letters))


def _is_unit(letters: str) -> bool:
    if len(letters) == 1:
        return letters in _UNIT_LETTERS
    return not letters.isupper() or bool(_UNIT_IN_CAPITALS.fullmatch(letters))


def _within_measures(text: str, match: re.Match[str]) -> Iterator[Finding]:
    """Yield a cut on each side of each unit, as in `5ft10in` and `3x4`."""
    for at in range(match.start() + 1, match.end()):
        if text[at - 1].isdecimal() != text[at].isdecimal():
            yield Finding("unit", at, at)


def _around_run(text: str, match: re.Match[str]) -> Iterator[Finding]:
    """Yield a run of one mark, and split a dash, an ellipsis or a banner from the words that it touches."""
    start, end = match.span()
    if match[0] == "..":  # the first stop may belong to an abbreviation
        return
    yield Finding("run", start, end)
    is_pause = match["mark"] in ".-" and text[start - 1 : start].isalnum()
    if is_pause or end - start >= MIN_BANNER_LENGTH:
        if text[start - 1 : start].isalnum():
            yield Finding("pause", start, start)
        if text[end : end + 1].isalnum():
            yield Finding("pause", end, end)
