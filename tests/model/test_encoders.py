import json
import shutil
import socket

import numpy as np
import pytest
import torch
from samples import BILSTM, DEV, SAMPLE, TEST, TINY, is_tree, save_tiny_bert, sentences, word_salad
from tokenizers import Tokenizer

import chenmanning
from chenmanning import InputError
from chenmanning.decoding import encoded
from chenmanning.model.devices import CPU, mixed_precision
from chenmanning.model.encoder import EMBEDDING_GAIN, EncoderNetwork
from chenmanning.model.model import Encoder
from chenmanning.model.subwords import windows_over
from chenmanning.model.transformer import Transformer
from chenmanning.training.progress import Progress

SMALLEST = "sentence-transformers/all-MiniLM-L6-v2"


@pytest.fixture(scope="module")
def bert(tmp_path_factory):
    return save_tiny_bert(tmp_path_factory.mktemp("bert"))


@pytest.fixture(scope="module", params=["bilstm", "tuned", "frozen"])
def settings(request, bert):
    transformer = (f"transformer.name={bert}", "transformer.window=8", "training.precision=float32")
    kinds = {
        "bilstm": ("beam.width=2", "beam.epochs=1"),
        "tuned": (*transformer, "encoder.layers=0"),
        "frozen": (*transformer, "transformer.freeze=true"),
    }
    return *BILSTM, *kinds[request.param]


def arcs(trees):
    return [(tree.heads, tree.labels) for tree in trees]


def test_an_lstm_stays_out_of_autocast_where_that_would_mean_float16(monkeypatch):
    monkeypatch.setattr("chenmanning.model.encoder.FLOAT16_LSTM_DEVICES", ("cpu",))  # the CPU stands in for a GPU
    network = EncoderNetwork(Encoder(layers=2, hidden=3, size=4), embedding_size=5, transformer=None)
    seen = []
    for layer in (*network.ahead, *network.back, network.output):
        layer.register_forward_hook(lambda _, inputs, output: seen.append(output[0].dtype))
    with mixed_precision(CPU, enabled=True):
        vectors = network(torch.randn(6, 5).bfloat16(), [], np.array([2, 4])).vectors
    vectors.sum().backward()
    assert seen == [torch.float32] * 4 + [torch.bfloat16]
    assert network.ahead[0].weight_ih_l0.grad.abs().sum() > 0


def test_the_two_directions_make_torchs_own_bilstm():
    network = EncoderNetwork(Encoder(layers=2, hidden=3, size=4), embedding_size=5, transformer=None)
    weights = {}
    for direction, layers in (("", network.ahead), ("_reverse", network.back)):
        for depth, layer in enumerate(layers):
            for name, value in layer.state_dict().items():
                weights[name.replace("_l0", f"_l{depth}{direction}")] = value
    theirs = torch.nn.LSTM(5, hidden_size=3, num_layers=2, bidirectional=True)
    theirs.load_state_dict(weights)

    lengths = np.array([2, 7, 1, 4])
    embeddings = torch.randn(14, 5)
    parts = (EMBEDDING_GAIN * embeddings).split(lengths.tolist())
    expected = [network.output(torch.cat([theirs(part)[0], part], 1)) for part in parts]
    assert torch.allclose(network(embeddings, [], lengths).vectors, torch.cat(expected), atol=1e-5)
    assert network.to("meta")(embeddings.to("meta"), [], lengths).vectors.shape == (14, 4)


def test_a_saved_model_gives_its_dev_score_and_the_engines_agree(trained, settings, tmp_path, monkeypatch):
    folder = trained(*settings)
    salad = word_salad(40)
    parser = chenmanning.load(folder, exact=True)
    parser.parse_file(DEV, tmp_path / "out")
    assert chenmanning.evaluate(DEV, tmp_path / "out").las == pytest.approx(parser.model.scores["dev_las"], abs=1e-3)
    assert parser.model.scores["dev_las"] > 55
    expected = arcs(parser.parse_many(salad, beam=1))
    assert arcs(chenmanning.load(folder, engine="torch", exact=True).parse_many(salad, beam=1)) == expected
    assert arcs(parser.parse(sentence, beam=1) for sentence in salad) == expected
    monkeypatch.setattr(encoded, "ROW_CACHE_BYTES", 0)
    assert arcs(parser.parse_many(salad, beam=1)) == expected


@pytest.mark.skipif(not torch.cuda.is_available(), reason="no CUDA GPU")
def test_training_and_parsing_on_cuda(trained, settings, tmp_path):
    parser = chenmanning.load(trained(*settings, "device=cuda"), device="cuda")
    parser.parse_file(DEV, tmp_path / "out")
    assert chenmanning.evaluate(DEV, tmp_path / "out").las > 55


def test_nbest_confidence_kept_arcs_and_traces(trained, settings):
    parser = chenmanning.load(trained(*settings))
    sentence = sentences(TEST)[0]
    tree = parser.parse(sentence, nbest=3, confidence=True)
    assert len({str(arcs([its])) for its in (tree, *tree.alternatives)}) == 3 and 0 < min(tree.confidence) < 1
    kept = parser.parse(sentence, heads=[0] + [None] * (len(tree) - 1), labels=[None] * len(tree))
    assert tree.heads[0] != 0, "so the given arc is one that the model would not choose"
    assert kept.heads[0] == 0 and is_tree(kept.heads)
    assert chenmanning.trace(sentence, parser=parser).tree.heads == parser.parse(sentence).heads


def test_a_stopped_run_resumes_to_the_same_model(trained, settings, tmp_path, monkeypatch):
    def stop(progress, row, best):
        if row["epoch"] == 2:
            raise KeyboardInterrupt

    expected = (trained(*settings) / "model.safetensors").read_bytes()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Progress, "report", stop)
        chenmanning.train("default", [f"data.treebank={SAMPLE}", f"output={tmp_path}", *TINY, *settings])
    epochs = []
    monkeypatch.setattr(Progress, "report", lambda progress, row, best: epochs.append(row["epoch"]))
    chenmanning.train(None, {"output": tmp_path}, resume=True)
    assert epochs[0] == 3, "starting over would give the same model too"
    assert (tmp_path / "model.safetensors").read_bytes() == expected


def test_only_an_unfrozen_transformer_changes_and_any_can_be_fine_tuned(trained, settings, bert):
    model = chenmanning.load(trained(*settings)).model
    if f"transformer.name={bert}" in settings:
        name = "body.encoder.layer.0.output.dense.weight"
        original = Transformer.pretrained(str(bert), layers=None, window=8)
        same = (model.encoder.arrays[f"transformer.{name}"] == original.state_dict()[name].half().numpy()).all()
        assert same == ("transformer.freeze=true" in settings)
    again = chenmanning.load(
        trained(f"start_from={trained(*settings)}", "training.epochs=1", "training.learning_rate=0")
    )
    assert again.model.encoder.arrays.keys() == model.encoder.arrays.keys() and again.model.scores["dev_las"] > 55


@pytest.mark.parametrize("length", [1, 7, 8, 9, 30])
def test_windows_keep_each_subword_once_with_context(length):
    windows = list(windows_over(list(range(length)), 8))
    covered = []
    for ids, used in windows:
        covered += ids[used]
        assert len(ids) == min(8, length)
        assert used.start >= 2 or ids[0] == 0
        assert used.stop <= len(ids) - 2 or ids[-1] == length - 1
    assert covered == list(range(length))


def test_a_words_vector_is_the_mean_of_its_subwords_whatever_the_batch(bert):
    transformer = Transformer.pretrained(str(bert), layers=None, window=64).eval()
    tokenizer = Tokenizer.from_str(transformer.subwords)
    batch = [["the", "dog", "barked", "at", "a", "cat"], ["unbelievable", "."]]
    expected = []
    for forms in batch:
        encoding = tokenizer.encode(forms, is_pretokenized=True)
        layers = transformer.body(torch.tensor([encoding.ids]), output_hidden_states=True).hidden_states[1:]
        subwords = torch.cat(layers[-4:]).mean(dim=0)
        for word in range(len(forms)):
            first, end = encoding.word_to_tokens(word)
            expected.append(subwords[first:end].mean(dim=0))
    expected = torch.nn.functional.layer_norm(torch.stack(expected), [transformer.size])
    vectors = transformer(batch[0] + batch[1], lengths=np.array([6, 2]))
    torch.testing.assert_close(vectors, expected, atol=1e-3, rtol=1e-3)


def test_code_in_an_encoders_folder_is_never_run(bert, tmp_path):
    shutil.copytree(bert, tmp_path / "bert")
    (tmp_path / "bert/own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    config = json.loads((bert / "config.json").read_text())
    config |= {"model_type": "own", "auto_map": {"AutoConfig": "own.Config", "AutoModel": "own.Model"}}
    (tmp_path / "bert/config.json").write_text(json.dumps(config))
    with pytest.raises(InputError, match="cannot be loaded as an encoder"):
        Transformer.pretrained(str(tmp_path / "bert"), None, 8)
    assert not (tmp_path / "ran").exists()


def test_a_real_encoder_learns_without_tags_and_parses_offline(shared, tmp_path, monkeypatch, caplog):
    trees = (shared / "treebanks/UD_English-EWT/en_ewt-ud-dev.conllu").read_text().split("\n\n")[:-1]
    for name, part in (("train", trees[::6]), ("dev", trees[1::20])):
        (tmp_path / name).write_text("\n\n".join(part))
    settings = {"transformer": {"name": SMALLEST, "layers": 3}, "features.tags": [], "output": tmp_path / "run"}
    settings |= {"data": {"train": tmp_path / "train", "dev": tmp_path / "dev"}, "training.epochs": 4}
    chenmanning.train("transformer", settings | {"network.hidden": 32, "encoder": {"layers": 1, "hidden": 64}})
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("it went online"))
    parser = chenmanning.load(tmp_path / "run")
    parser.parse_file(tmp_path / "dev", tmp_path / "out")
    assert chenmanning.evaluate(tmp_path / "dev", tmp_path / "out").uas > 50
    assert is_tree(parser.parse(["[SEP]", "", "\u200b", "x" * 5000, *["unbelievably"] * 600]).heads)
