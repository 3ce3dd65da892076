from dataclasses import FrozenInstanceError
from pathlib import Path

import pytest

from chenmanning import InputError
from chenmanning.config.loading import as_yaml, key_types, load_config
from chenmanning.config.schema import Config
from chenmanning.config.yaml_files import presets


def from_text(tmp_path, text, *overrides):
    (tmp_path / "c.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_config(tmp_path / "c.yaml", overrides)


def test_a_config_cannot_be_changed():
    config = load_config()
    for key in key_types():
        section, _, name = key.rpartition(".")
        with pytest.raises(FrozenInstanceError):
            setattr(getattr(config, section) if section else config, name, None)


def test_the_presets_are_found():
    assert {"default", "paper", "pipeline"} <= presets().keys()


@pytest.mark.parametrize("preset", presets())
def test_a_resolved_config_reads_back(tmp_path, preset):
    config = load_config(preset, ["data.train=a,b"])
    assert from_text(tmp_path, as_yaml(config)) == config


def test_the_default_preset_is_the_defaults():
    assert load_config("default", {"output": "/out"}) == Config(output="/out")


def test_the_paper_preset_is_the_published_recipe():
    config = load_config("paper")
    network, training = config.network, config.training
    assert (config.system, network.activation, network.softmax) == ("arc-standard", "cube", "joint")
    assert (network.word_size, network.tag_size, network.label_size) == (50, 50, 50)
    assert (network.hidden, network.init) == (200, 0.01)
    assert (training.optimizer, training.learning_rate, training.weight_decay) == ("adagrad", 0.01, 1e-8)
    assert (training.dropout, training.select) == (0.5, "uas")


def test_values_take_the_type_of_their_key(tmp_path):
    config = from_text(
        tmp_path, "output: no\ntraining:\n  weight_decay: 1e-8\nembeddings:\n  limit: 1e5\n  freeze: yes\ndata:\n"
    )
    assert (config.training.weight_decay, config.embeddings.limit, config.embeddings.freeze) == (1e-8, 100_000, True)
    assert config.output == str(tmp_path / "no")


def test_paths_are_relative_to_where_they_were_written(tmp_path):
    config = from_text(tmp_path, "data:\n  train: [a, b]\n  dev: C:\\new\\dev\n".encode("utf-16"), "data.test=c")
    assert config.data.train == (str(tmp_path / "a"), str(tmp_path / "b"))
    assert config.data.dev.endswith("C:\\new\\dev") and config.data.test == str(Path("c").absolute())


def test_overrides_in_every_form():
    forms = [["features.tags=[upos,feats]"], {"features.tags": ["upos", "feats"]}, {"features": {"tags": "UPOS,FEATS"}}]
    assert {load_config(None, form).features.tags for form in forms} == {("upos", "feats")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\ntraining:\n  epoch: 3\n", ":3: unknown key training.epoch; did you mean training.epochs"),
        ("epochs: 3\n", ":1: unknown key epochs; did you mean training.epochs"),
        ("seed: 1\nseed: 2\n", ":2: seed is set on line 1 too"),
        ("system: arc-standart\n", "did you mean arc-standard"),
        ("training:\n  epochs: 2.5\n", ":2: training.epochs cannot be '2.5'; give a whole number"),
        ("training:\n  dropout: 1\n", "from 0 to 0.95"),
        ("seed: [1, 2]\n", "takes one value"),
        ("data:\n\ttrain: a\n", ":2: this is not valid YAML"),
        ('output: "C:\\Users\\me"\n', "single quotes"),
        ("just words\n", "key: value"),
        ("data: &a\n  train: *a\n", "nested too deep"),
        ("seed: " + "[" * 5000, "over 20 levels"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        from_text(tmp_path, text)


@pytest.mark.parametrize("key", ["output", "data.train", "embeddings.path"])
def test_a_url_is_not_taken_for_a_folder(key):
    with pytest.raises(InputError, match="URL"):
        load_config(None, [f"{key}=s3://bucket.invalid/a"])
