from chenmanning.formats.conll.reader import read_conll
from chenmanning.text.atoms import Atomizer
from chenmanning.text.tokenizer import MULTIWORD, NOTHING, SENTENCE, TOKEN
from chenmanning.training.tagging.tokenizer import labelled_atoms


def line(number, form, misc="_"):
    return f"{number}\t{form}\t_\t_\t_\t_\t_\t_\t_\t{misc}\n"


def test_each_atom_is_labelled_with_what_ends_there(tmp_path):
    first = line(1, "I") + line("2-3", "can't", "SpaceAfter=No") + line(2, "ca") + line(3, "n't") + line(4, ".")
    second = line(1, "gon", "SpaceAfter=No") + line(2, "na") + line(3, "New York")
    (tmp_path / "in").write_text(f"{first}\n{second}\n")
    data = labelled_atoms([read_conll(tmp_path / "in").surface()], Atomizer())
    assert list(zip(data.forms.tolist(), data.labels.tolist(), strict=True)) == [
        ("I", TOKEN),
        ("can", NOTHING),
        ("'", NOTHING),
        ("t", TOKEN + MULTIWORD),
        (".", SENTENCE),
        ("gonna", TOKEN),
        ("New", NOTHING),
        ("York", SENTENCE),
    ]
    assert data.bounds.tolist() == [0, 5, 8]
