"""A transformer's view of a sentence: words cut into subwords, and subwords into overlapping windows."""

from collections.abc import Iterator
from typing import Any, NamedTuple

MOST_SUBWORDS = 12  # of a word; the rest are not read
MOST_CHARACTERS = 16 * MOST_SUBWORDS  # of a word, so that a huge one takes no time
MOST_FORMS = 200_000  # whose subwords are remembered


class SubwordSplitter:
    """Wraps a `tokenizers.Tokenizer`, whose settings it changes."""

    def __init__(self, tokenizer: Any, unknown: int) -> None:
        tokenizer.no_padding()
        tokenizer.no_truncation()
        # The special ids that go around a sentence, such as [CLS] and [SEP], are found from a sample.
        sample = tokenizer.encode("a")
        ordinary = [place for place, special in enumerate(sample.special_tokens_mask) if not special]
        self.before: list[int] = sample.ids[: ordinary[0]]
        self.after: list[int] = sample.ids[ordinary[-1] + 1 :]
        tokenizer.encode_special_tokens = True  # "[SEP]" in a user's text is only text
        self._tokenizer = tokenizer
        self._unknown = unknown
        added = tokenizer.get_added_tokens_decoder()
        self._specials = {number: token.content for number, token in added.items() if token.special}
        self._known: dict[str, list[int]] = {}

    def split(self, forms: set[str]) -> dict[str, list[int]]:
        """The subword ids of these forms, and of others met before. Every form has at least one."""
        if len(self._known) >= MOST_FORMS:
            self._known = {}
        known = self._known  # another thread may replace it meanwhile
        for form in forms - known.keys():
            text = " " + form[:MOST_CHARACTERS]  # some tokenizers mark the start of a word by a space
            known[form] = self._ids(text)[:MOST_SUBWORDS] or [self._unknown]
        return known

    def whole_words(self) -> list[str]:
        subwords = range(self._tokenizer.get_vocab_size())
        texts = [text.strip() for text in self._tokenizer.decode_batch([[subword] for subword in subwords])]
        return [text for subword, text in enumerate(texts) if text.isalpha() and self._ids(" " + text) == [subword]]

    def _ids(self, text: str) -> list[int]:
        """XLM-R's "</s>" is also an ordinary entry of its vocabulary. Such a one is cut in two, to stay text."""
        encoding = self._tokenizer.encode(text, add_special_tokens=False)
        ids = []
        for subword in encoding.ids:
            special = self._specials.get(subword)
            if special is None or (subword == self._unknown and special not in text):
                ids.append(subword)
                continue
            for part in (special[:-1], special[-1]):
                ids += [token.id for token in self._tokenizer.model.tokenize(part)]
        return ids


class Window(NamedTuple):
    ids: list[int]
    used: slice  # the part whose vectors are used; the rest is only its context


def windows_over(ids: list[int], size: int) -> Iterator[Window]:
    """Windows whose used parts cover a sentence once. Such a part has context on both sides, where there is any."""
    margin = size // 4
    last_start = max(len(ids) - size, 0)
    covered = 0
    while covered < len(ids):
        start = min(max(covered - margin, 0), last_start)
        used_end = len(ids) if start == last_start else start + size - margin
        yield Window(ids=ids[start : start + size], used=slice(covered - start, used_end - start))
        covered = used_end
