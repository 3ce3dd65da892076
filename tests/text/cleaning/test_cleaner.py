import numpy as np
import pytest

from chenmanning.sentences.columns import Column
from chenmanning.text.cleaning.cleaner import Cleaner
from chenmanning.text.cleaning.language import Language

WORDS = "the dog it's recommended well known in to into long term longterm long-term and pre anti about"
CLEANER = Cleaner(Language([WORDS.split()]))
SCOTLAND = "\U0001f3f4\U000e0067\U000e0062\U000e0073\U000e0063\U000e0074\U000e007f"


@pytest.mark.parametrize(
    ("text", "clean"),
    [
        ("\ufeffThe \u200e\u2066dog\u2069\u200f \u200b r\u2060an\x07\x7f.", "The dog  ran."),
        ("The\u200bdog in\u200bto recom\u200bmended dog\u200b.", "The dog in to recommended dog."),
        ("ran.\ufeffIt ran\ufeffKim the\x00dog in\ufeffto", "ran. It ran Kim the dog into"),
        ("d\u200dog\ufe0f \u200c \ufe0f a\U000e0041", "dog   a"),
        ("\x1b[1;31mdog\x1b[0m\x1b[Ks \x1b(B\x1b[?25lran \x1bHe", "dogs ran He"),
        ("\x1b]8;;https://a.org\x1b\\the dog\x1b]8;;\x1b\\ \x1b]0;a title\x07ran", "the dog ran"),
        ("don\u02bct don\xb4t don`t don\u2032t don\uff07t dogs\u02bc", "don't " * 5 + "dogs'"),
        ("\ufb01nd o\ufb03ce \uff24\uff4f\uff47\uff11\uff01 \U0001d41d\U0001d428\U0001d420", "find office Dog1! dog"),
        ("rec\xadom\xadmended\xad well\u2011known", "recommended well-known"),
        (
            "recom-\nmended Recom- \r\n  mended RECOM\u2010\nMENDED a-\nbout",
            "recommended Recommended RECOMMENDED about",
        ),
        ("well\xad\nknown recom-\fmended recom-\n\n\fmended", "wellknown recommended recommended"),
        ("well-\nknown long-\nterm anti-\nZorbian 3-\nway x-\nray", "well-known long-term anti-Zorbian 3-way x-ray"),
        ("zorbi-\nfied https://a.org/in-\nto", "zorbified https://a.org/in-to"),
        ("the\fdog the\n\fKim the\n\n\fdog Mrs.\fKim", "the\ndog the \nKim the  \ndog Mrs.\nKim"),
    ],
)
def test_what_a_model_sees(text, clean):
    assert CLEANER.clean_text(text).text == clean


@pytest.mark.parametrize(
    "text",
    [
        f"👩\u200d👩\u200d👧 ❤\ufe0f\u200d🔥 👍🏽\u200d♂\ufe0f 1\ufe0f\u20e3 \u2139\ufe0f {SCOTLAND}",
        "می\u200cروم PDF\u200cها क्\u200dष അവന്\u200d 葛\U000e0100",
        "你好，世界！用`ls`看",
        "`ls` 5\u2032 41°24\u2032N x² ½ µ",
        "pre-\nand post-war, the dog -\nwell, recom-\n\nmended, 1990-\n1995",
        "It ran.\fThe dog\n\n\fThe end\n\n12\n\n\fof it\n\n\fa) this",
    ],
)
def test_what_means_something_stays(text):
    assert CLEANER.clean_text(text).text == text


def test_a_language_keeps_its_own_characters():
    ukrainian = Cleaner(Language([["м\u02bcясо", "кіт"]]))
    assert ukrainian.clean_text("п\u02bcять").text == "п\u02bcять"
    chinese = Cleaner(Language([["我们", "猫"]]))
    assert chinese.clean_text("\uff21\uff0c\uff22").text == "A\uff0cB"
    english_with_a_stray_one = Cleaner(Language([["Hawai\u02bci", *(f"{letter}'s" for letter in "abcdefgh")]]))
    assert english_with_a_stray_one.clean_text("don\u02bct").text == "don't"


def test_nothing_is_joined_across_sentences_that_were_given_apart():
    assert CLEANER.clean_text("recom-\nmended\xad\nthe\fdog\n\fran", "lines").text == "recom-\nmended\nthe dog\n\fran"
    text = "\ufeffrecom-\n\n\fmended"
    assert CLEANER.clean_text(text, passage_ends=np.array([7, len(text)])).text == text[1:]


def test_given_words_are_never_parted_or_emptied():
    forms = Column.of(["\ufeffThe", "d\u200bog", "\xb4s", "\u200b", "``", "\ufb01ne", "\x1b[0m", "\ufeffThe"])
    assert CLEANER.plain_forms(forms).tolist() == ["The", "dog", "'s", "\u200b", "``", "fine", "\x1b[0m", "The"]
