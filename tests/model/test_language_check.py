import itertools
from dataclasses import replace

import pytest

import chenmanning
from chenmanning.formats.plain.blocks import Passage, TextBlock
from chenmanning.model.language_check import MIN_SAMPLE_WORDS, LanguageCheck

FOREIGN = {
    "German": "Der Hund schläft seit gestern in dem alten Haus, weil es draußen so kalt ist.",
    "French": "Nous avons attendu le train pendant une heure, mais il ne venait toujours pas.",
    "Spanish": "Mi hermana no quiere salir esta noche porque tiene que trabajar temprano.",
    "Dutch": "Het was in de winter zo koud dat we binnen moesten blijven wachten.",
    "short German": "Das ist ein Haus. Der Hund schläft.",
    "Polish": "To nie jest tak, że my nie chcemy. On i ja idziemy do domu.",
    "Russian": "Мы долго ждали поезда, но он так и не пришёл.",
    "Chinese": "我们等了很久，火车还是没有来。后来下雨了，大家都回家了。",
    "Hindi": "हम बहुत देर तक रेल का इंतज़ार करते रहे।",
}
NAMES = itertools.product(["Jan", "Aiko", "Chidi", "Søren"], ["", "van der", "de la", "bin"], ["Okoye", "Žižek", "Wu"])
NOT_FOREIGN = {
    "prose": "We waited an hour for the train, but it never came.",
    "chat": "lol idk tbh u gonna come 2nite? nah cant sry gotta study brb",
    "slang": "omg ikr thats sooo kewl ngl\nyo bruh wassup fam\nlmao dat shiz cray fr fr\nnuthin jus chillin wbu",
    "tidy slang": "Lol idk tbh. Omg u gonna come? Nah cant sry. Brb gotta pee! Wat r u doin?",
    "accents": "see you at the café later\nwe don’t have a résumé yet\n",
    "jargon": "Patient denies dyspnea, orthopnea or syncope. No hepatosplenomegaly. Mild bibasilar atelectasis.",
    "two words": "Dogs bark.",
    "ingredients": "2 tbsp gochujang paste\n1 cup arborio rice\nquinoa tabbouleh with tahini\nspicy chorizo paella",
    "headlines": "Storm closes northern ports\n\nCouncil rejects housing plan\n\nStriker signs record deal\n",
    "code": "def scale(xs, k):\n    for idx in range(len(xs)):\n        if not xs[idx]: yield from impl(xs, k)\n",
    "C": "static inline unsigned int hdr_len(const struct sk_buff *skb) { return skb->len; }",
    "names": "\n".join(" ".join(name) for name in NAMES),
    "numbers": "12 34.5 67 2024-01-02 0x1f",
    "a quotation": "She had said to all of them that it was not for sale, and he knew as much from his own talk with "
    "her. The sign by the door read: wir verkaufen dieses alte Haus niemals.",
}


def batch_of(parser, text, times=1):
    return parser._pipeline.read(TextBlock([Passage(f"{text}\n" * times)], "text", "in"))


def new_check(parser):
    return LanguageCheck(parser._pipeline.model.vocabulary)


@pytest.mark.parametrize("language", FOREIGN)
def test_another_language_gets_one_warning(bundled, language):
    check = new_check(bundled)
    batch = batch_of(bundled, FOREIGN[language], times=400)
    assert check.warning(batch).startswith("in:1: this text does not look like the model's language")
    assert check.warning(batch) is None


@pytest.mark.parametrize("kind", NOT_FOREIGN)
def test_the_models_own_language_gets_none(bundled, kind):
    assert new_check(bundled).warning(batch_of(bundled, NOT_FOREIGN[kind], times=150)) is None


def test_sentences_that_come_one_by_one_are_judged_once_there_are_enough(english):
    check = new_check(english)
    sentence = batch_of(english, FOREIGN["German"])
    warnings = [check.warning(sentence) for _ in range(100)]
    assert [index for index, warning in enumerate(warnings) if warning] == [MIN_SAMPLE_WORDS // sentence.size]


def test_after_its_own_language_only_a_large_input_is_judged(english):
    check = new_check(english)
    assert check.warning(batch_of(english, NOT_FOREIGN["prose"], times=100)) is None
    assert check.warning(batch_of(english, FOREIGN["German"], times=50)) is None
    assert check.warning(batch_of(english, FOREIGN["German"], times=400))


def test_the_language_is_that_of_the_vocabulary(english):
    vocabulary = english._pipeline.model.vocabulary
    words = FOREIGN["German"].lower().split()
    german = replace(vocabulary, words=[*vocabulary.words[:3], *words, *map(str, range(500))])
    assert LanguageCheck(german).warning(batch_of(english, FOREIGN["German"], times=100)) is None
    assert LanguageCheck(german).warning(batch_of(english, NOT_FOREIGN["prose"], times=100))
    tiny = replace(german, words=german.words[:20])
    assert LanguageCheck(tiny).warning(batch_of(english, NOT_FOREIGN["prose"], times=100)) is None


def test_a_file_gets_the_warning(cli, tmp_path):
    (tmp_path / "de.txt").write_text(f"{FOREIGN['German']}\n" * 400, encoding="utf-8")
    status, _, errors = cli("parse", tmp_path / "de.txt", "-o", tmp_path / "out")
    assert status == 0 and errors.count("does not look like the model's language") == 1


def test_words_from_python_get_the_warning(caplog):
    list(chenmanning.load().parse_many([FOREIGN["German"].split()] * 400))
    assert caplog.text.count("does not look like the model's language") == 1
