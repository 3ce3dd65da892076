import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import TINY, is_valid, rebuilt, rows

import chenmanning
from chenmanning.formats.plain.whitespace import line_ends_in, visible
from chenmanning.text.atoms import Atomizer
from chenmanning.text.multiwords import learn_rules, split

AWKWARD = (
    "\n  See https://example.org/a_b?c=1&d=2, or write to a.b@example.org!\r\n\r\n"
    'I don\'t know 👩‍👩‍👧‍👦👍🏽🇫🇷 ... a hard-\nwrapped\tline | with \\ # _ = """" marks\u00a0and\u2028more.\f'
    "Cafe\u0301 \u0301 \u212b 中文。\x1b[0m\x07\u200b ok"
)


def is_shown(text):
    return bool(visible(text).strip())


def parsed(parser, tmp_path, text, name="out", **options):
    (tmp_path / "in").write_bytes(text.encode())
    parser.parse_file(tmp_path / "in", tmp_path / name, **options)
    return (tmp_path / name).read_bytes().decode()


@pytest.mark.parametrize(
    ("text", "atoms"),
    [
        ("It's 3.50€", "It ' s 3 . 50 €"),
        ("(www.a.org/b-c).", "( www.a.org/b-c ) ."),
        ("<a.b@c.org>.", "< a.b@c.org > ."),
        ("a👩‍👩‍👧👍🏽🇫🇷", "a 👩‍👩‍👧 👍🏽 🇫🇷"),
        ("e\u0301te\u0301 हिन्दी", "e\u0301te\u0301 हिन्दी"),
        ("中文abc", "中 文 abc"),
    ],
)
def test_atoms(text, atoms):
    assert Atomizer(["CJK"])(text).forms().tolist() == atoms.split(" ")


@given(st.text("a1é٣𝟗中@. \r\n\f\u200d"))
def test_atoms_know_their_digits_and_line_ends(text):
    atoms = Atomizer()(text)
    forms = atoms.forms()
    assert atoms.without_digits(forms).tolist() == [re.sub(r"\d", "0", form) for form in forms.tolist()]
    spaces = [re.match(r"\s*", text[end:])[0] for end in atoms.ends]
    assert atoms.line_ends.tolist() == list(map(line_ends_in, spaces))


@pytest.mark.parametrize(
    ("form", "words"),
    [("Du", "De le"), ("DU", "DE LE"), ("Ann’s", "Ann ’s"), ("Isn't", "Is n't"), ("wakitab", "wa kitab"), ("x", "x")],
)
def test_multiword_tokens_split_like_those_seen(form, words):
    seen = ["du de le", "Jo's Jo 's", "it's it 's", "don't do n't", "can't ca n't", "wabayt wa bayt", "waqal wa qal"]
    assert split(form, learn_rules((token, its) for token, *its in map(str.split, seen))) == words.split()


@pytest.mark.parametrize("format", ["text", "lines", "tokens"])
def test_awkward_text_comes_out_whole_and_valid(bundled, tmp_path, format):
    assert rebuilt(parsed(bundled, tmp_path, AWKWARD, format=format)) == AWKWARD
    assert is_valid(tmp_path / "out")


@given(st.text(st.characters(codec="utf-8") | st.sampled_from(" \n.a'"), min_size=1).filter(is_shown))
def test_no_character_is_lost(pipeline, text):
    trees = pipeline.parse_text(text)
    assert rebuilt("".join(tree.source for tree in trees)) == text
    covered = "".join(text[start:end] for tree in trees for start, end in tree.spans)
    assert "".join(visible(covered).split()) == "".join(visible(text).split())


@pytest.mark.parametrize("unit", ["word and ", "a", "?", "a\n", "é-"])
def test_a_megabyte_with_no_full_stop(english, tmp_path, unit):
    text = unit * ((1 << 20 if len(unit) > 2 or unit == "a" else 1 << 18) // len(unit))
    out = parsed(english, tmp_path, text)
    assert rebuilt(out) == text and max(map(len, rows(out))) <= 500


def test_pieces_of_input_join_up(english, tmp_path):
    text = "Ça va, I don't\nknow. Mr. Lee left!\n\n" * 9000
    records = list(map(json.loads, parsed(english, tmp_path, text, "out.jsonl").splitlines()))
    assert [record["id"] for record in records] == [str(number) for number in range(1, 18_001)]
    assert all(text[w["start"] : w["end"]] == w.get("token", w["form"]) for r in records for w in r["words"])
    assert parsed(english, tmp_path, text).count("# newpar") == 9000


def test_a_language_without_spaces_or_with_spaces_in_words(tmp_path):
    def sentence(*forms, misc="_"):
        lines = (f"{i}\t{form}\t_\tX\t_\t_\t{i - 1}\tdep\t_\t{misc}\n" for i, form in enumerate(forms, 1))
        return "".join(lines) + "\n"

    joined = sentence("我们", "喜欢", "猫", "。", misc="SpaceAfter=No") + sentence(
        "猫", "喜欢", "鱼", "。", misc="SpaceAfter=No"
    )
    (tmp_path / "train").write_text((joined + sentence("Hà Nội", "đẹp", ".")) * 30)
    settings = [*TINY, "tokenizer.epochs=10", f"data.train={tmp_path / 'train'}", f"output={tmp_path / 'run'}"]
    parser = chenmanning.train("default", settings, quiet=True)
    trees = parser.parse_text("我们喜欢鱼。猫喜欢猫。Hà\nNội đẹp .")
    assert ["|".join(tree.words) for tree in trees] == ["我们|喜欢|鱼|。", "猫|喜欢|猫|。", "Hà Nội|đẹp|."]
    assert re.search(r"\tHà Nội\t.*Original=H\\u00E0\\nN", str(trees[2]))
