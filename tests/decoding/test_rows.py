"""The table of rows, and what is remembered from batch to batch."""

import numpy as np
import pytest
from samples import word_salad

import chenmanning
from chenmanning.decoding import token_cache
from chenmanning.decoding.first_layer import FirstLayer, fixed_rows
from chenmanning.decoding.rows import MISSING, RowTable, compute_ahead
from chenmanning.decoding.token_cache import TokenCache
from chenmanning.model.vocabulary import tag_bags
from chenmanning.sentences.columns import Column, Tags

ALL_POSITIONS = (1 << 18) - 1


def table_of(model, peak, rows):
    layer = FirstLayer.of(model.weights, peak)
    fixed = fixed_rows(model.weights, layer)
    table = RowTable(layer, fixed, rows * fixed[0].nbytes)
    return table, TokenCache(model.vocabulary, table)


def fill(table, memory, forms):
    tokens = memory.look_up(Column.of(forms), Column.filled(Tags("NOUN"), len(forms)))
    rows = table.for_tokens(memory.table.count)
    compute_ahead(table.layer, memory.table.arrays, rows, tokens, ALL_POSITIONS)
    return tokens, rows.slots.reshape(-1, 18)[tokens]


@pytest.mark.parametrize(("in_16_bits", "tag_row_bytes"), [(False, 0), (True, 0), (True, 1 << 30)])
def test_a_row_is_the_embedding_times_its_positions_weights(english, monkeypatch, in_16_bits, tag_row_bytes):
    monkeypatch.setattr("chenmanning.decoding.first_layer.MAX_TAG_ROW_BYTES", tag_row_bytes)
    model, weights = english.model, english.model.weights
    table, memory = table_of(model, model.peak if in_16_bits else 0, rows=100)
    tokens, slots = fill(table, memory, ["flight", "Zzyzx"])
    arrays = memory.table.arrays
    for token, its_slots in zip(tokens, slots, strict=True):
        tags = weights.tags[tag_bags(arrays, np.array([token]))[0]].sum(0)
        embedding = np.concatenate([weights.words[arrays.words[token]] - weights.words[0], tags - weights.tags[0]])
        expected = embedding @ weights.token_layer * table.layer.scale
        assert np.abs(expected).max() > (100 if in_16_bits else 0.1)
        assert table.rows.values[its_slots] == pytest.approx(expected, abs=4 if in_16_bits else 1e-4)


def test_frequent_tokens_keep_their_rows_while_rare_ones_come_and_go(parser, monkeypatch):
    monkeypatch.setattr(token_cache, "MAX_TOKENS", 40)
    table, memory = table_of(parser.model, parser.model.peak, rows=18 * 32)
    _, first_slots = fill(table, memory, ["flight"] * 3)
    first_rows = table.rows.values[first_slots[0]].copy()
    rare_tokens_with_rows = 0
    for batch in range(100):
        _, slots = fill(table, memory, [f"rare{batch}", "flight", "flight", "flight"])
        rare_tokens_with_rows += (slots[0] != MISSING).all()
        assert (slots[1] == first_slots[0]).all()
        assert memory.table.count <= 42
    assert rare_tokens_with_rows > 64, "twice as many as the table holds"
    assert (table.rows.values[first_slots[0]] == first_rows).all()


def test_a_full_table_makes_room_for_as_many_rows_as_batches_add(parser):
    table, memory = table_of(parser.model, parser.model.peak, rows=18 * 100)
    for batch in range(10):
        _, slots = fill(table, memory, [f"rare{batch}x{word}" for word in range(35)])
        assert (slots != MISSING).all()


@pytest.mark.parametrize("limit", ["MAX_TOKENS", "MAX_TOKEN_BYTES", "MAX_TAG_COMBINATIONS"])
def test_forgetting_changes_no_tree(english, monkeypatch, limit):
    texts = [" ".join(form for form, _ in sentence) for sentence in word_salad(60)]
    expected = [english.parse_text(text, beam=2) for text in texts]
    monkeypatch.setattr(token_cache, limit, 10)
    monkeypatch.setattr("chenmanning.decoding.engines.MAX_TABLE_BYTES", 60_000)
    monkeypatch.setattr("chenmanning.text.window.TABLE_BYTES", 10_000)
    forgetful = chenmanning.load()
    assert [forgetful.parse_text(text, beam=2) for text in texts] == expected
