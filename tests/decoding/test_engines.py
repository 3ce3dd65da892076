from dataclasses import replace

import numpy as np
import pytest
import torch
from samples import is_tree, word_salad
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from chenmanning import Parser, UsageError, load
from chenmanning.decoding import tensor
from chenmanning.model.model import ACTIVATIONS
from chenmanning.model.storage import load_model
from chenmanning.model.tokens import TokenTable
from chenmanning.sentences.columns import Column
from chenmanning.transitions.systems import EXTRA, SYSTEMS

SALAD = word_salad(300)
KINDS = [(f"system={system}",) for system in SYSTEMS] + [("network.softmax=joint", "system=arc-standard")]
KINDS += [(f"network.activation={name}",) for name in ACTIVATIONS[1:]] + [
    ("network.tag_size=0", "network.label_size=0")
]
needs_gpu = pytest.mark.skipif(not torch.cuda.is_available(), reason="no CUDA GPU")


def arcs(parser, sentences=SALAD, **options):
    return [list(zip(tree.heads, tree.labels, strict=True)) for tree in parser.parse_many(sentences, **options)]


def agreement(first, second):
    return np.mean([a == b for x, y in zip(first, second, strict=True) for a, b in zip(x, y, strict=True)])


@pytest.mark.parametrize("settings", KINDS, ids=" ".join)
def test_both_engines_give_the_same_trees(trained, settings):
    model = load_model(trained(*settings))
    exact = arcs(Parser(model, exact=True))
    assert agreement(exact, arcs(Parser(model, engine="torch"))) >= 0.999
    assert agreement(exact, arcs(Parser(model))) >= 0.995
    for sentence in exact:
        assert is_tree(head for head, _ in sentence)
        assert all(
            (head == 0) == (label == "root") and label in model.vocabulary.labels[1:] for head, label in sentence
        )


def test_both_engines_follow_a_model_that_loves_to_swap(trained):
    model = load_model(trained("system=swap"))
    model.weights.move_bias[EXTRA] += 12
    exact = arcs(Parser(model, exact=True))
    assert agreement(exact, arcs(Parser(model, engine="torch"))) >= 0.999
    assert all(is_tree(head for head, _ in sentence) for sentence in exact)


@pytest.mark.parametrize("options", [{"engine": "torch"}, {"exact": True}])
def test_scores_that_overflow_still_give_trees(parser, options):
    weights = parser.model.weights
    model = replace(parser.model, weights=weights._replace(hidden_bias=weights.hidden_bias * np.float32(1e30)))
    assert all(is_tree(tree.heads) for tree in Parser(model, **options).parse_many(SALAD[:20]))


@pytest.mark.parametrize("engine", ["compiled", "torch"])
def test_a_tree_does_not_depend_on_its_neighbours(run_folder, engine):
    together = arcs(load(run_folder, engine=engine))
    assert arcs(load(run_folder, engine=engine), SALAD[::-1]) == together[::-1]
    assert [arcs(load(run_folder, engine=engine), [sentence])[0] for sentence in SALAD[:3]] == together[:3]


def test_the_size_of_the_row_table_changes_nothing(run_folder, parser, monkeypatch):
    assert arcs(load(run_folder, precompute=False)) == arcs(parser)
    monkeypatch.setattr("chenmanning.decoding.engines.TABLE_BYTES", 0)
    monkeypatch.setattr("chenmanning.decoding.engines.LEAST_TABLE_BYTES", 20_000)
    assert arcs(load(run_folder), SALAD * 5) == arcs(parser) * 5


def test_a_sentence_of_ten_thousand_words(parser):
    words = [word for sentence in SALAD * 3 for word in sentence][:10_000]
    assert len(words) == 10_000
    assert all(parser.parse(words, beam=beam).heads.count(0) == 1 for beam in (1, 8))


def test_the_engines_agree_on_long_sentences(run_folder):
    mixed = [*SALAD[:3], [word for sentence in SALAD[:40] for word in sentence], *SALAD[3:6]]
    assert len(mixed[3]) > tensor.LONG
    assert arcs(load(run_folder, engine="torch"), mixed) == arcs(load(run_folder, exact=True), mixed)


class Devices(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.seen = set()

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **kwargs or {})
        self.seen |= {
            t.device.type for t in tree_leaves((args, kwargs, result)) if isinstance(t, torch.Tensor) and t.dim()
        }
        return result


@pytest.mark.parametrize("settings", KINDS[:7], ids=" ".join)
def test_a_step_neither_syncs_nor_mixes_devices(trained, settings):
    """Meta tensors have no values, so anything that reads one on the host raises."""
    model = load_model(trained(*settings))
    engine, table = tensor.TensorEngine(model, torch.device("meta")), TokenTable(model.vocabulary)
    table.look_up(Column.of(["Go"]))
    batch = engine.start(table.arrays, np.full(3, 2), np.array([[True, True], [True, False]]))
    engine.reserve(batch, 2)
    with Devices() as devices:
        engine.step(batch)
        engine.step(batch)
    assert devices.seen == {"meta"}
    with pytest.raises(RuntimeError, match="meta"):
        bool(batch.stack.any())


@pytest.mark.skipif(torch.cuda.is_available(), reason="there is a GPU")
def test_cuda_without_a_gpu_is_a_clear_error(run_folder):
    with pytest.raises(UsageError, match="device cuda cannot be used: .*; use the device cpu"):
        load(run_folder, device="cuda")


@needs_gpu
@pytest.mark.parametrize("settings", KINDS, ids=" ".join)
def test_cuda_agrees_with_the_cpu(trained, settings):
    folder = trained(*settings)
    assert agreement(arcs(load(folder, exact=True)), arcs(load(folder, device="cuda"))) >= 0.998


@needs_gpu
def test_training_on_cuda(trained):
    assert (
        load_model(trained("device=cuda", "training.epochs=12", "beam.width=4", "beam.epochs=1")).scores["dev_las"] > 70
    )
