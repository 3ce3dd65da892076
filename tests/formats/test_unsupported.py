import gzip
import io
import json
import tarfile
import zipfile

import pytest

from chenmanning import InputError
from chenmanning.formats.inputs import Reader

PAGE = b"<!-- saved -->\n<!DOCTYPE html>\n<html><body><p>It rained.</p></body></html>"
RTF = rb"{\rtf1\ansi It rained.\par}"


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return out.getvalue()


def read(data, name="in", format=None):
    reader = Reader(find_cut=None, has_tokenizer=True, format=format)
    return "".join(block.text for block in reader.blocks(io.BytesIO(data), name))


BINARY = {
    "a PDF": b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n1 0 obj",
    "a Word document": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    "an Excel workbook": zipped({"xl/workbook.xml": ""}),
    "an OpenDocument file": zipped({"mimetype": "application/vnd.oasis.opendocument.text"}),
    "a zip archive": zipped({"password/a.txt": "It rained."}),
    "a Microsoft Office file": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600),
    "a tar archive": gzip.compress(tarfile.TarInfo("a.txt").tobuf()),
    "compressed with LZ4": b"\x04\x22\x4d\x18\x64\x40\xa7",
}


@pytest.mark.parametrize("format", [None, "text", "csv"])
@pytest.mark.parametrize("kind", BINARY)
def test_a_binary_file_is_named_whatever_format_is_asked_for(kind, format):
    with pytest.raises(InputError, match=f"in: this is {kind}.*; "):
        read(BINARY[kind], format=format)


def test_a_name_tells_old_office_files_apart():
    with pytest.raises(InputError, match="a Word document"):
        read(BINARY["a Microsoft Office file"], "in.DOC")


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (PAGE, "an HTML page"),
        (RTF, "an RTF document"),
        (b'<?xml version="1.0"?><a/>', "an XML"),
        (b"0:00:01.000,0:00:02.500\r\nHello.\r\n", "a file of SubViewer captions"),
    ],
)
def test_markup_is_named_unless_text_is_asked_for(data, kind):
    for saved in (data, data.decode().encode("utf-16"), gzip.compress(data)):
        with pytest.raises(InputError, match=f"this is {kind}.*--format text"):
            read(saved)
    assert read(data, format="text") == data.decode()


@pytest.mark.parametrize("text", ["<p>It rained.</p>", "Pages start with <html> tags.", "PK is short.", "<header>Hi"])
def test_text_with_tags_in_it_is_text(text):
    assert read(text.encode(), "in.html") == text


@pytest.mark.parametrize(
    "text",
    [
        "Go.\0",
        "\0Go.",
        "It rained.\0\nWe left.\0\0",
        "One \0 here, and a long way further on in the file, more.\n" * 30,
    ],
)
def test_a_stray_nul_is_text(text):
    assert read(text.encode(), "in.txt") == text


@pytest.mark.parametrize(
    "data",
    [
        bytes(5000),
        b"It rained.\n" + bytes(4096) + b"We left.",
        b"ELF\2\1\1\0\0\0\0\0\0\0\0\0\3\0>\0\1",
        "Вчера продолжался сильнейший дождь.".encode("utf-16-le"),
    ],
    ids=["zeros", "a lost page", "a program", "UTF-16 with few zeros"],
)
def test_many_control_characters_are_not(data):
    with pytest.raises(InputError, match="in.txt:[12]: this looks like a binary file"):
        read(data, "in.txt")


def test_the_words_round_a_nul_keep_their_offsets(english, tmp_path):
    text = "It rained.\0 We\0 left."
    (tmp_path / "a.txt").write_text(text)
    english.parse_file(tmp_path / "a.txt", tmp_path / "a.jsonl")
    words = [word for line in (tmp_path / "a.jsonl").read_text().splitlines() for word in json.loads(line)["words"]]
    assert [text[word["start"] : word["end"]] for word in words] == ["It", "rained", ".", "We", "left", "."]
