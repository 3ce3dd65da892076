"""Splitting a multiword token into its words, such as French "du" into "de le". The tokenizer says which to split.

A token from the treebank splits as it most often did there. Any other splits as those that end or begin like it did.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from chenmanning.model.vocabulary import PLAIN_QUOTES

LONGEST_AFFIX = 12
Rules = dict[str, dict[str, Any]]  # "whole", "suffix" or "prefix", then the text, then [a count, its words]


def _key(form: str) -> str:
    return form.lower().translate(PLAIN_QUOTES)


def learn_rules(multiwords: Iterable[tuple[str, list[str]]]) -> Rules:
    """From tokens and their words. An affix counts once for each distinct token that has it."""
    seen: dict[str, dict[str, Counter[tuple[str, ...]]]] = defaultdict(lambda: defaultdict(Counter))
    for (form, words), count in Counter((_key(f), tuple(map(_key, ws))) for f, ws in multiwords).items():
        seen["whole"][form][words] += count
        if suffix := form.removeprefix(words[0]) * form.startswith(words[0]):
            seen["suffix"][suffix][words[1:]] += 1
        if prefix := form.removesuffix(words[-1]) * form.endswith(words[-1]):
            seen["prefix"][prefix][words[:-1]] += 1
    return {
        kind: {
            text: [count, list(words)]
            for text, splits in seen[kind].items()
            for words, count in splits.most_common(1)
            if count >= least
        }
        for kind, least in (("whole", 1), ("suffix", 2), ("prefix", 2))
    }


def split(form: str, rules: Rules) -> list[str]:
    """The token's words, or the token alone if no rule fits."""
    key = _key(form)
    if key in rules["whole"]:
        return _spelled(rules["whole"][key][1], form)
    choices: list[tuple[int, list[str]]] = [(0, [form])]
    sizes = range(min(len(key) - 1, LONGEST_AFFIX), 0, -1) if len(key) == len(form) else ()
    if size := next((size for size in sizes if key[-size:] in rules["suffix"]), 0):
        count, words = rules["suffix"][key[-size:]]
        choices.append((count, [form[:-size], *_spelled(words, form[-size:])]))
    if size := next((size for size in sizes if key[:size] in rules["prefix"]), 0):
        count, words = rules["prefix"][key[:size]]
        choices.append((count, [*_spelled(words, form[:size]), form[size:]]))
    return max(choices)[1]


def _spelled(words: list[str], form: str) -> list[str]:
    """In the form's own letters where it is just the words end to end, and otherwise in its case."""
    if "".join(words) == _key(form) and len(_key(form)) == len(form):
        letters = iter(form)
        return ["".join(next(letters) for _ in word) for word in words]
    if form.isupper() and len(form) > 1:
        return [word.upper() for word in words]
    return [words[0].capitalize(), *words[1:]] if form[0].isupper() else words
