"""A BiLSTM encoder in compiled code, with no torch. model/encoder.py defines the network, and trains it.

Sentences of similar length go through together, so that each time step is one 8- or 16-bit integer matrix product.
Sizes are padded with zeros to whole *pieces* of 32 numbers; see model/rounding.py.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from chenmanning.model.batching import batches_by_length
from chenmanning.model.byte_layer import LAYER_KINDS, Layer, RoundedBytes, multiply_bytes
from chenmanning.model.integer_layer import Rounded, multiply
from chenmanning.model.model import EMBEDDING_GAIN, Encoder, Model
from chenmanning.model.rounding import padded, whole_pieces
from chenmanning.model.tokens import TokenTable
from chenmanning.model.vocabulary import Tokens
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.pinned import Pinned
from chenmanning.native.prefetching import prefetch
from chenmanning.native.simd import load, maximum, minimum, store
from chenmanning.native.vectors import FLOATS_PER_CACHE_LINE, width
from chenmanning.sentences.batch import EncoderOutput
from chenmanning.sentences.interner import distinct
from chenmanning.sentences.strings import bounds_of, range_indices
from chenmanning.transitions.state import ROOT_TOKEN

GROUP_WORDS = 2048
GATES = 4
_INPUT, _FORGET, _CANDIDATE, _OUTPUT = range(GATES)  # in torch's order
_DIRECTIONS = ("ahead", "back")
_UNITS = 16  # hidden units that are computed at a time
_UNIT_LANES = width(_UNITS)
_TANH_REACH = 4.97  # where the approximation comes to 1


class _Level(NamedTuple):
    """The weights of one layer of the BiLSTM. A `Layer` is just one weight matrix, in integers."""

    from_below: Layer  # the gates of both directions, with their biases
    from_before: tuple[Layer, ...]  # for each direction, its gates from its own last output


class _Group(NamedTuple):
    """Sentences that are encoded together, longest first, with their words end to end. H is the padded hidden size."""

    bounds: np.ndarray
    values: np.ndarray  # float32 [words, 2 H + embedding size]: the latest layer's outputs, then the embeddings
    gates: np.ndarray  # float32 [words, 2 * GATES * H]: the part of the gates' inputs from the layer below
    gate_rows: np.ndarray  # int64 [words]: each word's row in `gates`


class _Memory(NamedTuple):
    """The state of one direction of one layer, with a row for each sentence."""

    cells: np.ndarray  # [sentences, H]: the LSTM's cell states
    outputs: np.ndarray  # [sentences, H]
    gates: np.ndarray  # [sentences, GATES * H]: the part of the gates' inputs that comes from `outputs`
    rounded: Rounded | RoundedBytes  # working space for `outputs` as integers


class CompiledEncoder:
    """Runs an encoder that has no transformer. Threads may share one."""

    def __init__(self, model: Model) -> None:
        encoder = model.encoder
        assert encoder and not encoder.transformer
        self._size = encoder.size
        self._root = encoder.arrays["root"].astype(np.float32)
        self._words = model.weights.words
        self._tags = model.weights.tags
        self._hidden = whole_pieces(encoder.hidden)
        self._levels = [_level(encoder, depth) for depth in range(encoder.layers)]
        self._output = _top_layer(encoder)
        self._embed = Pinned(_embed)
        self._multiply = Pinned(_MULTIPLY[encoder.bits])
        self._run_level = Pinned(_LEVEL_KERNELS[encoder.bits])

    def encode(self, table: TokenTable, tokens: np.ndarray, bounds: np.ndarray) -> EncoderOutput:
        # The rows before TokenTable.FIRST are NULL and the root.
        vectors = np.zeros((TokenTable.FIRST + len(tokens), self._size), np.float32)
        vectors[ROOT_TOKEN] = self._root
        word_vectors = vectors[TokenTable.FIRST :]
        first_tag_output = whole_pieces(self._size)
        tag_vectors = np.empty((len(tokens), self._output.outputs - first_tag_output), np.float32)
        lengths = bounds[1:] - bounds[:-1]
        for shortest_first in batches_by_length(lengths, GROUP_WORDS):
            sentences = shortest_first[::-1]
            group_lengths = lengths[sentences]
            words = range_indices(bounds[sentences], group_lengths)
            values = self._in_context(table.arrays, tokens[words], bounds_of(group_lengths))
            outputs = np.empty((len(words), self._output.outputs), np.float32)
            self._multiply(self._output, values, self._output.working_space(len(words)), outputs)
            word_vectors[words] = outputs[:, : self._size]
            tag_vectors[words] = outputs[:, first_tag_output:]
        return EncoderOutput(vectors, tag_vectors, classes=table.arrays.classes.take(tokens))

    def _in_context(self, table: Tokens, tokens: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        """Return each word's outputs of the last layer, and then its embedding.

        The first layer multiplies each distinct token only once.
        """
        seen = distinct(tokens)
        embeddings = np.zeros((len(seen.values), self._levels[0].from_below.inputs), np.float32)
        self._embed(self._words, self._tags, table, seen.values, embeddings)
        group = _Group(
            bounds=bounds,
            values=np.empty((len(tokens), self._output.inputs), np.float32),
            gates=np.empty((len(tokens), len(_DIRECTIONS) * GATES * self._hidden), np.float32),
            gate_rows=seen.ids,
        )
        group.values[:, 2 * self._hidden :] = embeddings.take(seen.ids, axis=0)
        sentences = len(bounds) - 1
        memory = _Memory(
            cells=np.empty((sentences, self._hidden), np.float32),
            outputs=np.empty((sentences, self._hidden), np.float32),
            gates=np.empty((sentences, GATES * self._hidden), np.float32),
            rounded=self._levels[0].from_before[0].working_space(sentences),
        )
        inputs = embeddings
        for level in self._levels:
            self._multiply(level.from_below, inputs, level.from_below.working_space(len(inputs)), group.gates)
            self._run_level(level.from_before, group, memory)
            inputs = group.values
            group.gate_rows[:] = np.arange(len(tokens))
        return group.values


def _level(encoder: Encoder, depth: int) -> _Level:
    kind = LAYER_KINDS[encoder.bits]
    below_weights = []
    biases = []
    from_before = []
    for direction in _DIRECTIONS:
        prefix = f"{direction}.{depth}."
        own = {name.removeprefix(prefix): array for name, array in encoder.arrays.items() if name.startswith(prefix)}
        weights = _with_padded_gates(own["weight_ih_l0"])
        below_weights.append(_with_padded_directions(weights, encoder.hidden) if depth else weights)
        biases.append(_with_padded_gates(own["bias_ih_l0"]) + _with_padded_gates(own["bias_hh_l0"]))
        weights = _with_padded_gates(own["weight_hh_l0"])
        from_before.append(kind.of(weights, bias=np.zeros(len(weights))))
    return _Level(kind.of(np.vstack(below_weights), np.concatenate(biases)), tuple(from_before))


def _top_layer(encoder: Encoder) -> Layer:
    """Return one layer that gives a word's vector, padded to whole pieces, and then its vector for tags if any."""
    names = ("output", "tag_output") if encoder.tag_labels else ("output",)
    weights = np.vstack([padded(encoder.arrays[f"{name}.weight"].T).T for name in names])
    bias = np.concatenate([padded(encoder.arrays[f"{name}.bias"]) for name in names])
    return LAYER_KINDS[encoder.bits].of(_with_padded_directions(weights, encoder.hidden), bias)


def _with_padded_gates(array: np.ndarray) -> np.ndarray:
    """Pad each gate's units, which lie along the first axis, to whole pieces. The added units stay at 0."""
    return np.concatenate([padded(gate.T).T for gate in np.split(array, GATES)])


def _with_padded_directions(weights: np.ndarray, hidden: int) -> np.ndarray:
    """Pad the inputs that come from each direction of the layer below to whole pieces."""
    ahead, back, rest = np.split(weights, [hidden, 2 * hidden], axis=1)
    return np.hstack([padded(ahead), padded(back), rest])


@kernel
def _embed(words: np.ndarray, tags: np.ndarray, table: Tokens, tokens: np.ndarray, out: np.ndarray) -> None:
    """Add each token's word embedding, and after it the sum of its tags' embeddings, to a row of `out`."""
    gain = np.float32(EMBEDDING_GAIN)
    for row, token in enumerate(tokens):
        word = words[signed(table.words[token])]
        for index in range(len(word)):
            out[row, index] = gain * word[index]
        tag_sums = out[row, len(word) :]
        for tag in table.tags[table.bounds[token] : table.bounds[token + 1]]:
            embedding = tags[signed(tag)]
            for index in range(len(embedding)):
                tag_sums[index] += gain * embedding[index]


def _level_kernel(multiply_rows: Callable[..., None]) -> Callable[..., None]:
    """Return the kernel for one kind of layer, given the function that multiplies by it."""

    @kernel
    def run_level(from_before: tuple[Layer, ...], group: _Group, memory: _Memory) -> None:
        """Run both directions of one layer: 0 reads each sentence from its first word, and 1 from its last."""
        bounds = group.bounds
        for direction in range(len(_DIRECTIONS)):
            _clear(memory.cells)
            _clear(memory.gates)
            unfinished = len(bounds) - 1  # how many sentences have not ended; they come first
            for step in range(bounds[1] - bounds[0]):
                while bounds[unfinished] - bounds[unfinished - 1] <= step:
                    unfinished -= 1
                if step:
                    multiply_rows(from_before[direction], memory.outputs[:unfinished], memory.rounded, memory.gates)
                for sentence in range(unfinished):
                    if sentence + 1 < unfinished:
                        _fetch_gates(direction, group, _word_at(bounds, direction, sentence + 1, step))
                    _read_word(direction, group, _word_at(bounds, direction, sentence, step), memory, sentence)

    return run_level


_MULTIPLY: dict[int, Callable[..., None]] = {16: multiply, 8: multiply_bytes}  # by an encoder's bits
_LEVEL_KERNELS = {bits: _level_kernel(multiply_rows) for bits, multiply_rows in _MULTIPLY.items()}


@inline
def _clear(matrix: np.ndarray) -> None:
    for row in range(matrix.shape[0]):
        for column in range(matrix.shape[1]):
            matrix[row, column] = 0


@inline
def _word_at(bounds: np.ndarray, direction: int, sentence: int, step: int) -> int:
    return bounds[sentence + 1] - 1 - step if direction else bounds[sentence] + step


@inline
def _fetch_gates(direction: int, group: _Group, word: int) -> None:
    """Prefetch a coming word's gate inputs from the layer below."""
    size = group.gates.shape[1] // len(_DIRECTIONS)
    start = (len(_DIRECTIONS) * group.gate_rows[word] + direction) * size
    for offset in range(0, size, FLOATS_PER_CACHE_LINE):
        prefetch(group.gates, start + offset)


@inline
def _read_word(direction: int, group: _Group, word: int, memory: _Memory, sentence: int) -> None:
    """Take one LSTM step: update a sentence's memory with `word`, and write the word's output to `group.values`."""
    hidden = memory.cells.shape[1]
    below = group.gates[group.gate_rows[word], direction * GATES * hidden :]
    before = memory.gates[sentence]
    for unit in range(0, hidden, _UNITS):
        input_gate = _sigmoid(_gate(below, before, _INPUT * hidden + unit))
        forget_gate = _sigmoid(_gate(below, before, _FORGET * hidden + unit))
        candidate = _tanh(_gate(below, before, _CANDIDATE * hidden + unit))
        output_gate = _sigmoid(_gate(below, before, _OUTPUT * hidden + unit))

        cell = forget_gate * load(memory.cells[sentence], unit, _UNIT_LANES) + input_gate * candidate
        output = output_gate * _tanh(cell)
        store(memory.cells[sentence], unit, cell)
        store(memory.outputs[sentence], unit, output)
        store(group.values[word], direction * hidden + unit, output)


@inline
def _gate(below: np.ndarray, before: np.ndarray, at: int) -> Any:
    return load(below, at, _UNIT_LANES) + load(before, at, _UNIT_LANES)


@inline
def _tanh(vector: Any) -> Any:
    """Approximate tanh by seven terms of Lambert's continued fraction, with an error below 0.0001."""
    x = minimum(maximum(vector, -_TANH_REACH), _TANH_REACH)
    square = x * x
    numerator = ((square + 378) * square + 17325) * square + 135135
    denominator = ((square * 28 + 3150) * square + 62370) * square + 135135
    return x * numerator / denominator


@inline
def _sigmoid(vector: Any) -> Any:
    return _tanh(vector * 0.5) * 0.5 + 0.5
