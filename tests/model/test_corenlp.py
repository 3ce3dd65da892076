import gzip

import numpy as np
import pytest
from samples import rows

from chenmanning import InputError, import_corenlp, load


def model_text():
    """Two numbers an embedding and two hidden units. Unit 0 is positive if s1 is the word `x`, and then `left` wins."""
    specials = ["-UNKNOWN- 0 0", "-NULL- 0 0", "-ROOT- 0 0"]
    layer = np.zeros((96, 2))
    layer[2 * 2, 0] = 1  # s1 is CoreNLP's third position
    lines = ["dict=5", "pos=4", "label=3", "embeddingSize=2", "hiddenSize=2", "numTokens=48", "preComputed=0"]
    lines += [*specials, "x 2 0", "a b 0 0", *specials, "NN 0 0", "-NULL- 0 0", "ROOT 0 0", "dep 0 0"]
    return "\n".join([*lines, *(f"{a} {b}" for a, b in layer), "-1 0", "0 1 0 -1 0", "0 0 0 0 0"]) + "\n"


def test_a_small_model(tmp_path):
    (tmp_path / "m.txt.gz").write_bytes(gzip.compress(model_text().encode()))
    import_corenlp(tmp_path / "m.txt.gz", tmp_path / "m")
    parser = load(tmp_path / "m")
    trees = [parser.parse(["w", word], xpos=["NN", "NN"]) for word in ("x", "X")]
    assert [(tree.heads, tree.labels) for tree in trees] == [([2, 0], ["dep", "ROOT"]), ([0, 1], ["ROOT", "dep"])]
    assert parser.model.vocabulary.features.tags == ("xpos",) and "a b" in parser.model.vocabulary.words


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x 2 0", "x 2", ":11: .*2 numbers"),
        ("0 0 0 0 0\n", "", "ends too soon"),
        ("=48", "=50", "48 features"),
        ("x 2", "x NaN", "NaN"),
    ],
)
def test_a_damaged_model(tmp_path, old, new, message):
    (tmp_path / "m.txt").write_text(model_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        import_corenlp(tmp_path / "m.txt", tmp_path / "m")
    assert not (tmp_path / "m").exists()


def test_the_wolof_model_gives_corenlps_own_parse(shared, cli, tmp_path):
    assert cli("convert", shared / "peers/corenlp-wolof.txt.gz", "-o", tmp_path / "m", "--tags", "upos")[0] == 0
    ours = cli("parse", "-m", tmp_path / "m", shared / "treebanks/UD_Wolof-WTB/wo_wtb-ud-test.conllu")[1]
    theirs = (shared / "peers/corenlp-wolof-test.conll").read_text()
    ours, theirs = ([row[6:8] for sentence in rows(text) for row in sentence] for text in (ours, theirs))
    assert len(ours) == 10_403 and ours == theirs
