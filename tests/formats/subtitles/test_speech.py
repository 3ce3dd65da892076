import gzip
import io
import json

import pytest

from chenmanning import InputError, UsageError
from chenmanning.formats import encodings
from chenmanning.formats.inputs import Reader

SRT = """\
1
00:00:01,000 --> 00:00:03,000
{\\an8}<i>Tom &amp; Ann went</i>
to the

2
00:00:03,500 --> 00:00:05,000 X1:10 X2:20 Y1:5 Y2:9
<font color="#ff0000">café</font>, didn't they?

3
00:00:06,000 --> 00:00:07,000
- How many
- 42
"""
VTT = """\
WEBVTT - A title
Kind: captions

STYLE
::cue { color: red }

REGION
id:left

NOTE a comment
on two lines

opening scene
00:01.000 --> 00:03.000 align:start position:10%
<v.loud Sara Lee>Tom &amp; Ann <00:02.000><c.red>went</c>
to the

NOTE
another

00:03.500 --> 00:05.000
<v Sara Lee>caf&eacute;, didn't they?</v>

3
00:00:06.000 --> 00:00:07.000
<v Tom>How many
<v Ann>42
"""
SPEECH = "Tom & Ann went to the café, didn't they?\n\nHow many\n\n42"
SAVINGS = {
    "plain": str.encode,
    "Notepad": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "converted twice": lambda text: text.replace("\n", "\r\r\n").encode(),
    "blank lines round it": lambda text: f"\n\n{text}\n\n".encode(),
    "trailing spaces": lambda text: text.replace("\n", " \n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def blocks(data, name="in", **settings):
    return list(Reader(find_cut=None, has_tokenizer=True, **settings).blocks(io.BytesIO(data), name))


def speech(text, name="in", **settings):
    return "".join(block.text for block in blocks(text.encode(), name, **settings))


def srt(*texts, step=2):
    times = [f"00:{at // 60:02}:{at % 60:02},000" for at in range(0, step * len(texts), step)]
    ends = [f"00:{at // 60:02}:{at % 60:02},000" for at in range(1, step * len(texts) + 1, step)]
    return "".join(f"{n + 1}\n{times[n]} --> {ends[n]}\n{text}\n\n" for n, text in enumerate(texts))


@pytest.mark.parametrize("text", [SRT, VTT], ids=["srt", "vtt"])
@pytest.mark.parametrize("saving", SAVINGS)
def test_only_the_speech_however_it_is_saved(monkeypatch, text, saving):
    monkeypatch.setattr(encodings, "PIECE_BYTES", 3)
    assert [block.text for block in blocks(SAVINGS[saving](text))] == [SPEECH]


@pytest.mark.parametrize(("text", "cafe"), [(SRT, "café"), (VTT, "caf&eacute;")], ids=["srt", "vtt"])
def test_sentences_run_across_cues_and_offsets_are_in_the_file(english, tmp_path, text, cafe):
    text = text.replace("\n", "\r\n")
    (tmp_path / "in").write_bytes(text.encode("utf-8-sig"))
    english.parse_file(tmp_path / "in", tmp_path / "out.jsonl")
    sentences = [json.loads(line) for line in (tmp_path / "out.jsonl").read_bytes().splitlines()]
    assert [sentence["text"] for sentence in sentences] == SPEECH.split("\n\n")
    written = [text[word["start"] : word["end"]] for sentence in sentences for word in sentence["words"]]
    assert " ".join(written) == f"Tom &amp; Ann went to the {cafe} , didn't didn't they ? How many 42"


def test_offsets_go_on_from_block_to_block():
    text = srt(*(f"- <i>Line</i> {number}." for number in range(1200)))
    found = blocks(text.encode(), size=8000)
    assert len(found) > 5
    starts = [start for block in found for start in block.origins.starts]
    spoken = zip("".join(block.text for block in found), starts, strict=True)
    assert all(text[start] == character for character, start in spoken if not character.isspace())


@pytest.mark.parametrize(
    ("cues", "expected"),
    [
        (["- Hi. - Hello.", "-Go\n–Stay"], "Hi.|Hello.|Go|Stay"),
        (["It fell to", "-5 degrees - or less", "- and we froze."], "It fell to -5 degrees - or less and we froze."),
        (["&gt;&gt; ANN: GO", "&gt;&gt; NO. >> YES"], "GO|NO.|YES"),
        (["MAN 2: Take this", "and this: a map", "DR. LEE:\nThanks"], "Take this and this: a map|Thanks"),
        (["Ann Lee: We went", "Ann Lee: home", "Bo: Why"], "We went home|Why"),
        (["[door\nslams]", "We [coughs] left.", "(laughs) Yes. (sighs)", "(Applause)"], "We left. Yes."),
        (["The agency (NASA) and", "(I hope.) others"], "The agency (NASA) and (I hope.) others"),
        (["♪ Row the boat ♪", "♪♪", "Stop"], "Row the boat|Stop"),
        (["I <3 AT&T, and 1 < 2 > 0 &lt;3"], "I <3 AT&T, and 1 < 2 > 0 <3"),
        (["&lrm;- One&nbsp;two<br>three\\Nfour"], "One two three four"),
        (["<ruby>東<rt>とう</rt>京<rt>きょう</ruby>へ"], "東京へ"),
        (["Count:", "3", "2", "", "1"], "Count: 3 2 1"),
        (["We left\n\nat 10:00 -> 11:00", "10:00 -> 11:00"], "We left at 10:00 -> 11:00 10:00 -> 11:00"),
        (["NOTE this", "No.", "No."], "NOTE this No. No."),
    ],
)
def test_what_is_spoken(cues, expected):
    assert speech(srt(*cues)) == expected.replace("|", "\n\n")


def test_an_address_in_angle_brackets_is_not_a_tag():
    assert speech(srt("<i>Write to <ann@x.invalid>.</i>")) == "Write to <ann@x.invalid>."


def test_a_long_pause_ends_a_sentence_unless_it_clearly_goes_on():
    assert speech(srt("Part One", "We went to", "the sea", step=10)) == "Part One\n\nWe went to the sea"


def test_captions_that_roll_up_give_each_line_once():
    rolling = (
        "WEBVTT\n\n00:00.000 --> 00:02.000\n \nwe<00:01.000><c> went</c>\n\n00:02.000 --> 00:02.010\nwe went\n \n\n"
        "00:02.010 --> 00:04.000\nwe went\nhome\n\n00:04.000 --> 00:06.000\nhome\n"
    )
    assert speech(rolling) == "we went home home"


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n\n", "\n"),
        lambda text: text.replace("\n", "\n\n"),
        lambda text: text.replace("-->", "->").replace("00:00:", "00: 00: "),
        lambda text: text.replace("-->", "—>").replace(",000", ""),
        lambda text: text.replace("00:00:06,000", "00:0O:06,000"),
        lambda text: text[2:].replace("\n2\n", "\n").replace("\n3\n", "\n"),
    ],
    ids=["no blank lines", "doubled", "translated", "autocorrected", "mistyped", "no numbers"],
)
def test_subrip_as_people_write_it(change):
    assert speech(change(SRT), "in.SRT") == SPEECH


@pytest.mark.parametrize("text", [SRT, VTT], ids=["srt", "vtt"])
@pytest.mark.parametrize("joint", ["\n\n\ufeff", "\n\ufeff", "\n", "\ufeff"])
def test_two_files_joined(text, joint):
    assert speech(text.rstrip() + joint + text).split() == 2 * SPEECH.split()


def test_what_is_not_subtitles():
    warnings = []
    assert speech(f"A title\n\n{SRT}", "in.srt", warn=warnings.append) == SPEECH
    assert warnings == ["in.srt:1: leaving out the text before the first cue"]
    assert speech(SRT, format="text") == SRT
    assert speech("WEBVTT\n") == ""
    assert speech("WEBVTT is a format.") == "WEBVTT is a format."
    for text in ("Just words.", "10:00 --> 11:00 is free."):
        assert speech(text, "in.srt") == text
        with pytest.raises(InputError, match="in:1: there is no line of times.*--format text"):
            speech(text, format="subtitles")


def test_subtitles_are_never_replaced_by_their_output(english, tmp_path):
    (tmp_path / "a.srt").write_bytes(SRT.encode())
    with pytest.raises(UsageError, match="would replace the input"):
        english.parse_file(tmp_path / "a.srt", tmp_path / "a.srt")
