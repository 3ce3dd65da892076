"""The rules alone. `‖` marks where they end a sentence, and `~` where they forbid it."""

import copy
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import chenmanning
from chenmanning.errors import InputError
from chenmanning.model.orthography import LATEST_EDITION, Orthography
from chenmanning.model.storage import load_model, save_model
from chenmanning.text.atoms import Atomizer
from chenmanning.text.rules.conventions import CUTTING, JOINING
from chenmanning.text.rules.page import NO, OPEN, YES
from chenmanning.text.rules.verdicts import Rules
from chenmanning.text.tokenizer import TokenizerStage

ABBREVIATIONS = {"Mr.": "inner", "St.": "title", "Dept.": "plain", "Co.": "final", "No.": "number"}
ENGLISH = Orthography(ABBREVIATIONS, starts={"It": 99, "Police": 65, "I": 43, "Monday": 1})
GERMAN = Orthography({}, starts={"Es": 99}, joins_stops=False, ordinals=True)
LATEST = replace(
    ENGLISH,
    edition=LATEST_EDITION,
    conventions=[*JOINING, *CUTTING],
    number_suffixes=["th"],
    speech_verbs=["asked"],
    contractions=["dont"],
)
PIECES = [
    "Mr",
    "Co",
    "It",
    "a",
    "b",
    "1",
    "2",
    ".",
    ". ",
    "?",
    " ",
    "\n",
    "\n\n",
    "• ",
    "- ",
    '"',
    "(",
    ")",
    "[1]",
    ":",
]
TAGS = ["<p>", "</p>", "<b>", "</b>", "<br>", '<a\nhref="x">', "&amp;"]
MARKS = ["*", "**", "_", "`", "> ", "\n> ", "\n>", "[a](b)", "[", "](u)", "# ", "#", "@", "$", ",", "10:01", "Ann: "]
texts = st.lists(st.sampled_from(PIECES + TAGS + MARKS), max_size=25).map("".join)


def verdicts_by_offset(text, orthography, kind):
    atoms = Atomizer()(text)
    verdicts = Rules(orthography, vocabulary={"ran"}).verdicts_on(atoms, atoms.forms())
    return dict(zip(atoms.ends.tolist(), getattr(verdicts, kind)[atoms.ends].tolist(), strict=True))


def check_verdicts(case, orthography, kind="sentence"):
    verdicts = verdicts_by_offset(re.sub("[‖~]", "", case), orthography, kind)
    for earlier, sign in enumerate(re.finditer("[‖~]", case)):
        assert verdicts[sign.start() - earlier] == (YES if sign[0] == "‖" else NO), case[: sign.end()]


@pytest.fixture(scope="module", params=[ENGLISH, LATEST], ids=["first edition", "latest edition"])
def stage(english, request):
    tokenizer = copy.copy(english.model.tokenizer)
    tokenizer.orthography = request.param
    return TokenizerStage(tokenizer)


def sentences(stage, text, by_line=False):
    found = stage.segment(text, by_line)
    tokens = [text[start:end] for start, end in zip(found.starts, found.ends, strict=True)]
    return [tokens[first:end] for first, end in zip(found.bounds[:-1], found.bounds[1:], strict=True)]


@pytest.mark.parametrize(
    "case",
    [
        "We all saw Mr.~ It there",
        "We all saw St.~ Police and Oak St.‖ It ran",
        "We all saw the Dept.~ Lane and the Dept.‖ Police ran",
        "We all saw the Co.~ Monday and the Co.‖ Lane ran",
        "The Co.~ Lane ran",
        "It is No.~ 5, or No.‖ It ran",
        "Jo F.~ Lane and the U.~S.~ Monday",
        "It ran.~[1]‖ It ran",
        'It ran?~"~ she said',
        "It ran .~ .~ .~ I ran .~ .~ .~ .‖ Lane ran",
        "It ran.‖It ran main.~py",
        "Do:‖ 1.~ One‖ 2.~ Two",
        "Do:‖\n-~ one‖\n-~ two",
        "See:~ www.example.org",
        "We met Jo~ Lane.",
        "# One.~ Two‖\nthree",
    ],
)
def test_verdicts(case):
    check_verdicts(case, ENGLISH)
    check_verdicts(case, LATEST)


@pytest.mark.parametrize(
    "case",
    [
        '"Why?~"~ Mr.~ Hill asked.',
        '"Why?~"~ Jo Hill then asked him.',
        '"Help!~"‖ Sara ran home.',
        '"Well..."~ Sara asked.',
        '"No.~"~ Tom asked.',
        "“It was 'late.~'~”~\nMr.~ Jo Hill asked.‖ It ran.",
        '"It was late.~"‖ Tom asked for more.',
        '"It was late.~"‖ Tom asked, "Why?"',
        '"It was late.~"‖ Tom ran.',
        '"It was late.~"‖ Tom\n\nasked.',
        "[10:~01]~ ann:~ are you coming‖\n[10:02]~ bob:~ no",
        "Ann:~ I sent it‖\nDr Lee:~ I never got it.",
        "10:01~ it failed‖\n10:07~ it ran",
        "Мария~ Иванова",
        "thanks to~ Мария~ и~ 山田",
    ],
)
def test_speech_turns_and_names(case):
    check_verdicts(case, LATEST)


@pytest.mark.parametrize(
    "text", ["we leave at\n10:30 sharp", "we need one more\nthing: bread", 'the "Mia!" Leeds show ran']
)
def test_wrapped_lines_and_quoted_titles_get_no_break(text):
    assert YES not in verdicts_by_offset(text, LATEST, "sentence").values()


@pytest.mark.parametrize(
    "case",
    """(‖1~,~250~,~000‖) 15~-~11~-~2023‖, 10~:~01‖pm 200‖g 4~th 2~ème
    5‖-‖9 3~D ₹‖500 500‖€ USD‖100 5‖ft‖10‖in
    100‖m~2 AB~12345~CD‖. C‖/‖C~+~+‖, 1‖,‖2‖,‖3 C~# #~TeamWork @~anna~_~b‖: #‖1 @‖5‖pm $~$~$ so‖.~.~.‖no""".split(),  # noqa: SIM905
)
def test_conventions_join_and_cut_tokens(case):
    check_verdicts(case, LATEST, "token")


def test_a_convention_that_the_model_lacks_is_left_to_the_network():
    verdicts = verdicts_by_offset("200g CD4", replace(LATEST, conventions=["code"]), "token")
    assert (verdicts[3], verdicts[7]) == (OPEN, NO)


@pytest.mark.parametrize(
    "text", ["1. Mai und 2. Juni sind frei", "Bis zum 3. Mai", "Er sagt : ja ; gut", "他来了。她走了"]
)
def test_other_conventions_get_no_break(text):
    assert YES not in verdicts_by_offset(text, GERMAN, "sentence").values()


def test_tags_are_tokens_and_blocks_end_sentences(stage):
    found = sentences(stage, '<p>It <a href="x.y">ran</a></p><p>Mr. <b>Lane</b> ran</p>')
    assert found == [
        ["<p>", "It", '<a href="x.y">', "ran", "</a>", "</p>"],
        ["<p>", "Mr.", "<b>", "Lane", "</b>", "ran", "</p>"],
    ]


@given(texts, texts)
def test_nothing_is_lost_and_no_rule_looks_across_a_blank_line(stage, first, second):
    whole = sentences(stage, f"{first}\n\n{second}")
    assert whole == sentences(stage, first) + sentences(stage, second)
    assert "".join("".join(map("".join, whole)).split()) == "".join((first + second).split())


@given(texts)
def test_a_line_is_never_split(stage, text):
    found = ["".join(tokens) for tokens in sentences(stage, text, by_line=True)]
    assert found == ["".join(line.split()) for line in text.split("\n") if line.strip()]


def test_the_orthography_is_saved_and_checked(pipeline, tmp_path):
    model = copy.deepcopy(pipeline.model)
    model.tokenizer.orthography = LATEST
    save_model(model, tmp_path / "good")
    assert load_model(tmp_path / "good").tokenizer.orthography == LATEST
    model.tokenizer.orthography = Orthography({"Mr.": "mister"}, starts={})
    save_model(model, tmp_path / "bad")
    with pytest.raises(InputError, match="abbreviations"):
        chenmanning.load(tmp_path / "bad")
