import gzip

import pytest
from samples import corenlp_model_text, rows

from chenmanning import InputError, import_corenlp, load


def test_a_small_model(tmp_path):
    (tmp_path / "m.txt.gz").write_bytes(gzip.compress(corenlp_model_text().encode()))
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
    (tmp_path / "m.txt").write_text(corenlp_model_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        import_corenlp(tmp_path / "m.txt", tmp_path / "m")
    assert not (tmp_path / "m").exists()


def test_the_wolof_model_gives_corenlps_own_parse(shared, cli, tmp_path):
    assert cli("convert", shared / "peers/corenlp-wolof.txt.gz", "-o", tmp_path / "m", "--tags", "upos")[0] == 0
    ours = cli("parse", "-m", tmp_path / "m", shared / "treebanks/UD_Wolof-WTB/wo_wtb-ud-test.conllu")[1]
    theirs = (shared / "peers/corenlp-wolof-test.conll").read_text()
    ours, theirs = ([row[6:8] for sentence in rows(text) for row in sentence] for text in (ours, theirs))
    assert len(ours) == 10_403 and ours == theirs
