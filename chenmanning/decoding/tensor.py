"""The tensor engine: greedy decoding of a whole batch at once, with its state on a torch device.

It reads the same tables as the compiled engine and keeps the same cells, one row of them for each sentence. A step is
a fixed sequence of tensor operations: it never branches on a value, so it never waits for the device.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from chenmanning.model.model import Model
from chenmanning.model.network import ACTIVATIONS, embedded
from chenmanning.model.vocabulary import Tokens
from chenmanning.transitions import state, systems
from chenmanning.transitions.features import AT_B1, AT_S1, POSITIONS
from chenmanning.transitions.state import CELL, LABEL, LC1, NEXT, RC1, ROOT_LABEL, TOKEN, WORD
from chenmanning.transitions.systems import MOVES, NONE, RIGHT

# Short batches are padded to this many sentences. Matrix products round differently at different shapes, and a
# sentence's tree must not depend on its company.
BATCH = {"cpu": 256, "cuda": 2048}
LONG, LONG_BATCH = 256, 4  # a batch has room for its longest sentence in every row, so long ones go in small batches
STEPS_PER_CHECK = 16


@dataclass
class Batch:
    """B sentences of at most n words. Links count cells, not their fields."""

    cells: Tensor  # [B, cells, CELL]
    free: int
    stack: Tensor  # [B]
    buffer: Tensor
    headless: Tensor
    swaps: Tensor
    arcs: Tensor  # [B, n + 1, 2]: head and label by word; place 0 takes the writes of moves that make no arc
    embeddings: Tensor  # [tokens, word size + tag size], less NULL's; with an encoder, rows [tokens, 18, H]
    classes: Tensor  # [tokens]

    def read(self, cells: Tensor) -> Tensor:
        """[B, k] cells to their fields, [B, k, CELL]."""
        return self.cells.gather(1, cells[..., None].expand(-1, -1, CELL))


class TensorEngine:
    def __init__(self, model: Model, device: torch.device) -> None:
        self.model, self.device, self.system = model, device, systems.tables(model.system)
        self.batch_size = BATCH.get(device.type, BATCH["cpu"])
        self.weights = {name: self._put(array) for name, array in model.weights._asdict().items()}
        self.weights["labels"] = self.weights["labels"] - self.weights["labels"][0]
        self.legal = self._put(self.system.legal[:, None] >> np.arange(MOVES) & 1).bool()
        self.effects, self.label_places = self._put(self.system.effects), self._put(self.system.label_places)
        self.bits = self._put(1 << np.arange(len(systems.Facts._fields)))
        self.vectors: Tensor | None = None

    def with_vectors(self, vectors: Tensor) -> "TensorEngine":
        """One whose tokens are words in context, with an encoder's vectors."""
        engine = copy(self)
        engine.vectors = vectors
        return engine

    def _put(self, array: np.ndarray) -> Tensor:
        return torch.tensor(array.astype(np.int64) if array.dtype.kind in "iu" else array, device=self.device)

    @torch.inference_mode()
    def greedy(self, table: Tokens, tokens: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """int32 heads and label ids, one for each of `tokens`."""
        result, lengths = np.zeros((2, len(tokens)), np.int32), np.diff(bounds)
        order = np.argsort(-lengths, kind="stable")
        groups = (order[lengths[order] > LONG], LONG_BATCH), (order[lengths[order] <= LONG], self.batch_size)
        for chosen, size in ((group[at : at + n], n) for group, n in groups for at in range(0, len(group), n)):
            places = np.arange(lengths[chosen[0]])
            filled = places < lengths[chosen, None]
            words = (bounds[chosen, None] + places)[filled]
            batch = self.start(table, tokens[words], np.pad(filled, ((0, size - len(chosen)), (0, 0))))
            steps = 2 * len(places)
            while steps:  # only swaps make a parse longer than two moves a word
                self.reserve(batch, steps)
                for _ in range(steps):
                    self.step(batch)
                steps = STEPS_PER_CHECK if self.system.swaps and self._look(batch)[2].any() else 0
            result[:, words] = batch.arcs[: len(chosen), 1:].cpu().numpy()[filled].T
        return result[0], result[1]

    def start(self, table: Tokens, tokens: np.ndarray, filled: np.ndarray) -> Batch:
        """The first states. `filled` [sentences, n] marks the places that `tokens` take."""
        distinct, numbers = np.unique(np.concatenate([[0, 1], tokens]), return_inverse=True)
        if self.vectors is None:
            embeddings = embedded(self.weights["words"], self.weights["tags"], table, distinct)
            embeddings = embeddings - embeddings[0]
        else:
            embeddings = torch.einsum("td,pdh->tph", self.vectors[self._put(distinct)], self.weights["token_layer"])

        size, words, lengths = *filled.shape, filled.sum(1)
        cells = np.zeros((size, words + 2, CELL), np.int64)
        cells[:, 1, TOKEN] = state.ROOT_TOKEN
        cells[:, 2:, WORD] = np.arange(1, words + 1)
        cells[:, 2:, TOKEN][filled] = numbers[2:]
        cells[:, 2:-1, NEXT] = np.arange(3, words + 2) * filled[:, 1:]
        rooted = np.full(size, int(self.system.rooted))
        swaps = state.SWAPS_PER_WORD * lengths + state.SPARE_SWAPS
        arcs = np.broadcast_to([0, ROOT_LABEL], (size, words + 1, 2))
        stack, buffer, headless, swaps_left, no_arcs = map(self._put, (rooted, 2 * (lengths > 0), rooted, swaps, arcs))
        classes = self._put(table.classes[distinct])
        return Batch(
            self._put(cells),
            words + 2,
            stack,
            buffer,
            headless,
            swaps_left,
            no_arcs,
            embeddings,
            classes,
        )

    def reserve(self, batch: Batch, steps: int) -> None:
        batch.cells = functional.pad(batch.cells, (0, 0, 0, state.CELLS_PER_MOVE * steps))

    def step(self, batch: Batch) -> None:
        """Make the best legal move in every sentence that has one."""
        features, window, legal = self._look(batch)
        self._apply(batch, window, *self._choose(batch, features, window, legal), legal.any(1))

    def _look(self, batch: Batch) -> tuple[Tensor, Tensor, Tensor]:
        """The cells at the 18 positions; those of s2, s1 and b1; and the legal moves, [B, MOVES]."""
        found = {AT_S1: batch.read(batch.stack[:, None]), AT_B1: batch.read(batch.buffer[:, None])}
        for position, source, link in self.system.links.tolist():
            found[position] = batch.read(found[source][..., link])
        window = torch.cat([found[AT_S1 + 1], found[AT_S1], found[AT_B1]], 1)
        s2, s1, b1 = window.unbind(1)
        may_swap = (s2[:, WORD] < s1[:, WORD]) & (batch.swaps > 0)
        present = (batch.stack, s1[:, WORD], s1[:, LABEL], s1[:, NEXT], s2[:, WORD], batch.buffer, b1[:, NEXT])
        facts = torch.stack([*(value != 0 for value in present), batch.headless == 1, may_swap], 1)
        return (
            torch.cat([found[index] for index in range(POSITIONS)], 1),
            window,
            self.legal[(facts * self.bits).sum(1)],
        )

    def _choose(self, batch: Batch, features: Tensor, window: Tensor, legal: Tensor) -> tuple[Tensor, Tensor]:
        weights = self.weights
        if self.vectors is None:
            sums = batch.embeddings[features[..., TOKEN]].flatten(1) @ weights["token_layer"].flatten(0, 1)
        else:
            sums = batch.embeddings[features[..., TOKEN], torch.arange(POSITIONS, device=self.device)].sum(1)
        labels = weights["labels"][features[..., LABEL][:, self.label_places]].flatten(1)
        sums = sums + labels @ weights["label_layer"].flatten(0, 1)
        hidden = ACTIVATIONS[self.model.activation](sums + weights["hidden_bias"])
        moves = functional.linear(hidden, weights["move_layer"], weights["move_bias"])[:, :MOVES]
        arcs = functional.linear(hidden, weights["arc_layer"].flatten(0, 1), weights["arc_bias"].flatten())
        classes = batch.classes[window[..., TOKEN][:, self.effects[:2, systems.DEPENDENT]]]
        candidates = torch.stack([weights["candidates"][classes[:, side], side] for side in range(2)], 1)
        arc_scores, arc_labels = _best(arcs.unflatten(1, (2, -1)), candidates)
        move = _best(torch.cat([arc_scores, moves[:, 2:]], 1) if self.model.joint else moves, legal)[1]
        label = arc_labels.gather(1, move.clamp(max=RIGHT)[:, None])[:, 0]
        return move, label.masked_fill(move > RIGHT, ROOT_LABEL)

    def _apply(self, batch: Batch, window: Tensor, move: Tensor, label: Tensor, active: Tensor) -> None:
        effect = self.effects[move].unbind(1)
        s2, s1, b1 = window.unbind(1)
        pops = effect[systems.POPS]
        stack = torch.where(pops == 0, batch.stack, torch.where(pops == 1, s1[:, NEXT], s2[:, NEXT]))
        buffer = torch.where(effect[systems.TAKES_B1] == 1, b1[:, NEXT], batch.buffer)

        new = window.clone()
        head, dependent, new_arc = effect[systems.HEAD], effect[systems.DEPENDENT], effect[systems.NEW_ARC] == 1
        head_cell, word = _select(window, head), _select(window, dependent)[:, WORD]
        _write(new, dependent.masked_fill(~new_arc, NONE), LABEL, label)
        for side, outward in ((LC1, -1), (RC1, 1)):  # as state.add_child does
            target = head.masked_fill(outward * (word - head_cell[:, WORD]) <= 0, NONE)
            first, second = head_cell[:, side], head_cell[:, side + 1]
            beyond = outward * (word[:, None] - batch.read(head_cell[:, side : side + 2])[..., WORD])
            outermost, child = (first == 0) | (beyond[:, 0] >= 0), batch.free + dependent
            runner_up = torch.where((second == 0) | (beyond[:, 1] > 0), child, second)
            _write(new, target, side, torch.where(outermost, child, first))
            _write(
                new, target, side + 1, torch.where(outermost, torch.where(beyond[:, 0] == 0, second, first), runner_up)
            )
        place = (word * (new_arc & active))[:, None, None].expand(-1, 1, 2)
        batch.arcs.scatter_(1, place, torch.stack([head_cell[:, WORD], label], 1)[:, None])

        def push(top: Tensor, which: Tensor) -> Tensor:
            _write(new, which, NEXT, top)
            return torch.where(which == NONE, top, batch.free + which)

        stack = push(push(stack, effect[systems.PUSH_FIRST]), effect[systems.PUSH_SECOND])
        buffer = push(buffer, effect[systems.TO_BUFFER])
        batch.cells[:, batch.free : batch.free + state.CELLS_PER_MOVE] = new
        batch.free += state.CELLS_PER_MOVE
        batch.stack, batch.buffer = torch.where(active, stack, batch.stack), torch.where(active, buffer, batch.buffer)
        batch.headless = batch.headless + effect[systems.HEADLESS] * active
        batch.swaps = batch.swaps + effect[systems.SWAPS] * active


def _best(scores: Tensor, allowed: Tensor) -> tuple[Tensor, Tensor]:
    """The best allowed score along the last axis, and its index. Even overflowed scores give an allowed one."""
    best = scores.nan_to_num().masked_fill(~allowed, -torch.inf).max(-1)
    return best.values, best.indices


def _select(window: Tensor, which: Tensor) -> Tensor:
    return window.gather(1, which.clamp(min=0)[:, None, None].expand(-1, 1, CELL))[:, 0]


def _write(window: Tensor, which: Tensor, field: int, values: Tensor) -> None:
    """Set a field of each sentence's s2, s1 or b1, or of none where `which` is NONE."""
    chosen = which[:, None] == torch.arange(window.shape[1], device=window.device)
    window[..., field] = torch.where(chosen, values[:, None], window[..., field])
