import gzip

import numpy as np
import pytest
from gensim.models import FastText, KeyedVectors
from gensim.models.fasttext import save_facebook_model

from chenmanning import InputError
from chenmanning.model.storage import load_model
from chenmanning.model.vectors import read_vectors, resized
from chenmanning.model.vocabulary import UNKNOWN_WORD

WORDS = ["the", "café", "3", "zebra", "yak"]
VALUES = np.random.default_rng(0).normal(size=(5, 6)).astype(np.float32)


def write(path, **options):
    vectors = KeyedVectors(6)
    vectors.add_vectors(WORDS, VALUES)
    vectors.save_word2vec_format(str(path), **options)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("options", [{}, {"binary": True}, {"write_header": False}])
def test_formats_are_told_by_content(tmp_path, options, packed):
    path = tmp_path / "vectors"
    write(path, **options)
    if packed:
        path.write_bytes(gzip.compress(path.read_bytes()))
    for limit in (3, 100):
        words, values = read_vectors(path, limit)
        assert words == WORDS[:limit] and np.array_equal(values, VALUES[:limit])


@pytest.mark.parametrize("name", ["model.bin", "model.bin.gz"])
def test_fasttext_models(tmp_path, name):
    model = FastText([WORDS] * 3, vector_size=6, min_count=1, bucket=50, epochs=1, workers=1)
    save_facebook_model(model, str(tmp_path / "model.bin"))
    (tmp_path / "model.bin.gz").write_bytes(gzip.compress((tmp_path / "model.bin").read_bytes()))
    words, values = read_vectors(tmp_path / name, 4)
    assert len(words) == 4 and np.allclose(values, model.wv[words], atol=1e-6)


def test_untidy_text(tmp_path, caplog):
    (tmp_path / "v").write_bytes(b"\xef\xbb\xbf9 2\r\nat home 1 2 \r\n\r\n. . . 3 4\r\ncaf\xc3 5\t6\r\n")
    words, values = read_vectors(tmp_path / "v", 10)
    assert words == ["at home", ". . .", "caf\ufffd"] and values.tolist() == [[1, 2], [3, 4], [5, 6]]
    assert "counts 9 vectors but 3 were read" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 0.1 0.2\nb 0.1\n", "v:2: .* 2 numbers"),
        ("a 0.1 0.2\nb 0.1 0.2 0.3\n", "v:2: .* 2 numbers"),
        ("a 0.1 0.2\nb nan 0.2\n", "v:2: .*NaN"),
        ("some prose here\n", "v:1: .*word2vec"),
        ("", "no vectors"),
    ],
)
def test_bad_text(tmp_path, text, message):
    (tmp_path / "v").write_text(text)
    with pytest.raises(InputError, match=message):
        read_vectors(tmp_path / "v", 10)


def test_the_cap_stops_reading(tmp_path):
    (tmp_path / "v").write_text("a 1 2\nb 3 4\nthis line is never reached\n")
    assert read_vectors(tmp_path / "v", 2).words == ["a", "b"]


def test_reducing_keeps_the_directions_that_vary():
    values = np.random.default_rng(0).normal(size=(50, 4)).astype(np.float32) * np.float32([0.001, 5, 0.001, 3])
    reduced = resized(values, 2)
    assert reduced.shape == (50, 2)
    assert reduced.var(axis=0).sum() == pytest.approx(values.var(axis=0).sum(), rel=1e-4)


def test_short_vectors_are_padded_with_zeros():
    assert resized(np.float32([[1, 2], [3, 4]]), 3).tolist() == [[1, 2, 0], [3, 4, 0]]


@pytest.mark.parametrize("freeze", [False, True])
def test_training_with_vectors(trained, tmp_path, freeze):
    write(tmp_path / "v")
    model = load_model(
        trained(f"embeddings.path={tmp_path / 'v'}", f"embeddings.freeze={freeze}", "embeddings.scale=null")
    )
    own = model.weights.words - model.weights.words[UNKNOWN_WORD]
    the, zebra = (own[model.vocabulary.word_ids[word], :6] for word in ("the", "zebra"))
    assert np.allclose(zebra, VALUES[3], atol=1e-5), "a word that training never saw keeps its vector"
    assert np.allclose(the, VALUES[0], atol=1e-5) == freeze
