"""Splitting a multiword token into its words, such as French "du" into "de le". The tokenizer says which to split.

A token that the treebank has splits as it most often did there. Any other splits like the tokens that end or begin as
it does: "Jo's" and "it's" teach the suffix "'s", which then splits "Ann's".
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from chenmanning.model.spelling import with_plain_quotes

LONGEST_AFFIX = 12
LEAST_TOKENS_WITH_AFFIX = 2  # distinct ones

# As the model file keeps them. Under "whole", "suffix" and "prefix", a text maps to its Split, as a list.
Rules = dict[str, dict[str, Any]]
_SplitCounts = defaultdict[str, Counter[tuple[str, ...]]]  # for each text, how often it split into which words


class Split(NamedTuple):
    support: int  # how often the treebank showed it; for an affix, in how many distinct tokens
    words: list[str]


def learn_rules(multiwords: Iterable[tuple[str, list[str]]]) -> Rules:
    """From tokens and their words. An affix counts once for each distinct token that has it."""
    tokens: Counter[tuple[str, tuple[str, ...]]] = Counter()
    for form, its_words in multiwords:
        tokens[_key(form), tuple(map(_key, its_words))] += 1

    wholes: _SplitCounts = defaultdict(Counter)
    suffixes: _SplitCounts = defaultdict(Counter)
    prefixes: _SplitCounts = defaultdict(Counter)
    for (form, words), count in tokens.items():
        wholes[form][words] += count
        first_word, last_word = words[0], words[-1]
        if form.startswith(first_word) and form != first_word:  # "jo's" less "jo" leaves the suffix "'s"
            suffixes[form.removeprefix(first_word)][words[1:]] += 1
        if form.endswith(last_word) and form != last_word:  # "wakitab" less "kitab" leaves the prefix "wa"
            prefixes[form.removesuffix(last_word)][words[:-1]] += 1
    return {
        "whole": _commonest(wholes, least=1),
        "suffix": _commonest(suffixes, least=LEAST_TOKENS_WITH_AFFIX),
        "prefix": _commonest(prefixes, least=LEAST_TOKENS_WITH_AFFIX),
    }


def _commonest(counts: _SplitCounts, least: int) -> dict[str, Any]:
    rules = {}
    for text, splits in counts.items():
        words, support = splits.most_common(1)[0]
        if support >= least:
            rules[text] = [support, list(words)]
    return rules


def split(form: str, rules: Rules) -> list[str]:
    """The token's words, or the token alone if no rule fits. Of a suffix and a prefix, the better supported wins."""
    key = _key(form)
    if key in rules["whole"]:
        return _respelled(Split(*rules["whole"][key]).words, like=form)
    if len(key) != len(form):  # lower case changed its length, so a place in the key is no place in the form
        return [form]

    choices = [Split(support=0, words=[form])]
    longest_first = range(min(len(key) - 1, LONGEST_AFFIX), 0, -1)
    for size in longest_first:
        if key[-size:] in rules["suffix"]:
            rule = Split(*rules["suffix"][key[-size:]])
            stem, suffix = form[:-size], form[-size:]
            choices.append(Split(rule.support, [stem, *_respelled(rule.words, like=suffix)]))
            break
    for size in longest_first:
        if key[:size] in rules["prefix"]:
            rule = Split(*rules["prefix"][key[:size]])
            prefix, stem = form[:size], form[size:]
            choices.append(Split(rule.support, [*_respelled(rule.words, like=prefix), stem]))
            break
    return max(choices, key=lambda choice: (choice.support, choice.words)).words  # the words only settle a tie


def _key(form: str) -> str:
    """Rules ignore letter case, and the kind of apostrophe."""
    return with_plain_quotes(form.lower())


def _respelled(words: list[str], like: str) -> list[str]:
    """A rule's words, spelled like the text that they replace: in its own letters if possible, or else in its case."""
    if "".join(words) == _key(like) and len(_key(like)) == len(like):
        pieces = []
        rest = like
        for word in words:
            pieces.append(rest[: len(word)])
            rest = rest[len(word) :]
        return pieces
    if like.isupper() and len(like) > 1:
        return [word.upper() for word in words]
    if like[0].isupper():
        return [words[0].capitalize(), *words[1:]]
    return list(words)
