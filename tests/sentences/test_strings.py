import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chenmanning.sentences.characters import Text
from chenmanning.sentences.columns import Column, ValueTable
from chenmanning.sentences.interner import ABSENT, Interner, distinct
from chenmanning.sentences.strings import Strings, concatenated, decimals, join_rows

texts = st.text("ab\0\né😀", max_size=70)
numbers = st.lists(st.integers(0, 12) | st.integers(0, 2**63 - 1), max_size=60)


@given(st.lists(texts), st.lists(texts))
def test_strings_come_back_as_they_went_in(first, second):
    assert Strings.of(first).tolist() == Strings.of(first).sliced() == first
    assert list(concatenated([Strings.of(first), Strings.of(second)])) == first + second


@given(st.lists(st.tuples(texts, texts)), texts)
def test_rows_are_joined_as_python_joins_them(rows, glue):
    left, right = Strings.of(row[0] for row in rows), Strings.of(row[1] for row in rows)
    joined = join_rows(left, glue, right, left)
    assert joined.tolist() == [a + glue + b + a for a, b in rows]
    assert bytes(joined.whole()).decode() == "".join(joined)


def test_pieces_of_unequal_length_are_refused():
    with pytest.raises(ValueError, match="2 strings, and another 1"):
        join_rows(Strings.of("ab"), Strings.of("a"))


@given(numbers)
def test_decimals(values):
    assert decimals(np.array(values, np.int64)).tolist() == list(map(str, values))


@given(st.lists(st.lists(texts, max_size=400), max_size=4))
def test_the_interner_numbers_strings_as_a_dict_would(batches):
    interner, known = Interner(), {}
    for batch in batches:
        assert interner.find(Strings.of(batch)).tolist() == [known.get(text, ABSENT) for text in batch]
        assert interner.add(Strings.of(batch)).tolist() == [known.setdefault(text, len(known)) for text in batch]
        assert interner.strings.tolist() == list(known)


@given(numbers)
def test_distinct_numbers_come_in_order_of_first_sight(values):
    found = distinct(np.array(values, np.int64))
    assert found.values.tolist() == list(dict.fromkeys(values))
    assert found.values[found.ids].tolist() == values


@given(texts)
def test_spans_count_characters(text):
    starts = np.arange(len(text) + 1) // 2
    assert Text(text).spans(starts, np.arange(len(text) + 1)).tolist() == [
        text[n // 2 : n] for n in range(len(text) + 1)
    ]


def test_a_column_works_on_its_distinct_values():
    calls = []
    column = Column.of("abab").map(lambda value: calls.append(value) or value.upper())
    assert calls == ["a", "b"]
    assert column.replaced(np.array([1]), Column.of("c")).take(slice(1, 4)).tolist() == ["c", "A", "B"]


def test_a_value_table_calls_its_function_once_for_a_shared_list_of_values():
    calls = []
    lengths = ValueTable(lambda value: calls.append(value) or len(value))
    column = Column.of(["a", "ccc", "a"])
    assert lengths(column).tolist() == [1, 3, 1]
    assert lengths(column.take(np.array([1]))).tolist() == [3]
    assert lengths(Column.of(["bb"])).tolist() == [2]
    assert calls == ["a", "ccc", "bb"]
