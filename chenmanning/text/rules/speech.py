"""Rules that keep a speaker with a quotation. A model lists its verbs of speech, such as `asked`.

page.py defines the terms atom, page, stop, verdict and hold.
"""

import re

from chenmanning.model.orthography import INNER, TITLE
from chenmanning.text.rules.page import NO, OPEN, QUOTE, YES, Atom, Page
from chenmanning.text.rules.words import SURE_START, Words

MIN_FULL_VERB_LIST = 100  # a model's list of verbs of speech is taken to be complete if it is this long
_LOOK_BACK = 100  # characters to look back for the quote that opens a title
_NAME_AND_WORDS = re.compile(
    r"""
    (?: (?: [^\Wa-z\d] [\w'’-]*+ \.? | van | von | de | der | da | al | bin | and (?=\s[A-Z]) ) \s++ ){1,5}
    (?P<words> [^\W\d_]++ (?: \s++ [^\W\d_]++ )? ) (?P<end> [.,] )?
    """,
    re.VERBOSE,
)
_QUOTED_WITHIN_CLAUSE = re.compile(r"""\w\s["“‘«'][^"“”«»]*\Z""")  # as in `the "Mamma Mia!" Broadway show`
_QUOTED_STOP = re.compile(r"""\.(?P<quotes>["”’']{1,2})\s++(?=(?P<word>[^\W\d_]+))""")


def verdict_after_quote(text: str, words: Words, mark: Atom, word: str, word_start: int) -> int:
    """Tell `"Help!" Sara screamed.`, which is one sentence, from `"Help!" Sara ran home.`, which is two.

    `mark` ends the quotation, and `word` is the first after it.
    """
    clause = _name_and_words(text, words, word, word_start, mark.paragraph_end)
    if not clause:
        return OPEN
    after_name = clause["words"].split()
    if not words.speech_verbs.isdisjoint(after_name):
        return NO
    if clause["end"] and len(after_name) == 1 and len(words.speech_verbs) < MIN_FULL_VERB_LIST:
        return OPEN  # it may be a verb of speech that the model lacks
    recent = text[max(mark.start - _LOOK_BACK, mark.paragraph_start) : mark.start]
    return OPEN if _QUOTED_WITHIN_CLAUSE.search(recent) else YES


def hold_speakers_after_stops(page: Page, words: Words) -> None:
    """Make one sentence of `"No." Tom said.`

    A stop mostly does end the sentence, so nothing may follow the verb, as it does in `"No." Tom said it twice.`
    """
    if not words.speech_verbs or not page.has(QUOTE):
        return
    for stop in _QUOTED_STOP.finditer(page.text):
        clause = _name_and_words(page.text, words, stop["word"], stop.end(), len(page.text))
        if not clause or clause["end"] != "." or clause["words"] not in words.speech_verbs:
            continue
        if clause.end() <= page.atom_at(stop.start()).paragraph_end:
            page.hold(stop.start(), stop.end("quotes"))


def _name_and_words(text: str, words: Words, word: str, start: int, end: int) -> re.Match[str] | None:
    """Match a name that begins with `word`, and a word or two after it, if the model knows any verbs of speech."""
    is_title = words.abbreviation_kind(f"{word}.") in (INNER, TITLE)
    if not words.speech_verbs or (words.start_percent(word) >= SURE_START and not is_title):
        return None
    return _NAME_AND_WORDS.match(text, start, end)
