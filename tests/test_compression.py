import bz2
import gzip
import io
import json
import lzma
import sys

import pytest
from samples import TEST

import chenmanning
from chenmanning import InputError, UsageError
from chenmanning.files import open_output
from chenmanning.formats.archives import Member, unpacked
from chenmanning.formats.encodings import read_text

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

LIBRARIES = {".gz": gzip, ".zst": zstd, ".xz": lzma, ".bz2": bz2}
TEXT = "".join(f"Line {number} of the café's menu.\n" for number in range(2000))
each_suffix = pytest.mark.parametrize("suffix", LIBRARIES)


@pytest.fixture
def read(tmp_path):
    def read_as_a_file(data):
        (tmp_path / "in").write_bytes(data)
        return read_text(tmp_path / "in")

    return read_as_a_file


@each_suffix
@pytest.mark.parametrize("padding", [b"", bytes(4), bytes(100_000)], ids=["joined", "padded", "much padded"])
def test_every_frame_is_read(read, suffix, padding):
    data = TEXT.encode()
    frames = [LIBRARIES[suffix].compress(part) + padding for part in (b"", data[:18], b"", data[18:])]
    assert read(b"".join(frames)) == TEXT


@each_suffix
def test_a_file_that_is_cut_short_or_damaged_is_an_error(read, suffix):
    frame = LIBRARIES[suffix].compress(TEXT.encode())
    cut_short = [frame[:12], frame[: len(frame) // 2], frame[:-1], frame + frame[:3], frame + frame[:-1]]
    damaged = [frame + b"damage" + frame[6:], frame + frame[:4] + b"\xff" * 40 + frame[44:]]
    for data in cut_short + damaged:
        with pytest.raises(InputError, match="in: the .* data is damaged or cut short.*; fetch"):
            read(data)


def test_zstandard_with_a_long_window(read):
    compressor = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 10})
    frame = bytearray(compressor.compress(TEXT.encode()) + compressor.flush())
    frame[5] = (31 - 10) << 3  # the header now asks for 2 GB, as that of `zstd --long=31` does
    with pytest.raises(zstd.ZstdError, match="too much memory"):
        zstd.decompress(frame)
    assert read(frame) == TEXT


def test_zstandard_that_starts_with_a_frame_to_skip(read):
    assert read(b"\x50\x2a\x4d\x18\4\0\0\0size" + zstd.compress(TEXT.encode())) == TEXT


@each_suffix
@pytest.mark.parametrize("data", [b"", TEXT.encode()], ids=["empty", "text"])
def test_an_output_is_compressed_as_it_is_named(tmp_path, suffix, data):
    for name in (f"out{suffix}", f"OUT2{suffix.upper()}"):
        with open_output(tmp_path / name) as out:
            if data:
                out.write(memoryview(data))
        packed = (tmp_path / name).read_bytes()
        assert packed and LIBRARIES[suffix].decompress(packed) == data


@each_suffix
def test_from_standard_input_to_json_lines(english, tmp_path, monkeypatch, suffix):
    library = LIBRARIES[suffix]
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(library.compress("It rained.".encode("utf-16")))))
    english.parse_file("-", tmp_path / f"out.jsonl{suffix}")
    assert json.loads(library.decompress((tmp_path / f"out.jsonl{suffix}").read_bytes()))["text"] == "It rained."


@each_suffix
def test_treebanks_and_downloads(tmp_path, suffix):
    path = tmp_path / f"test.conllu{suffix}"
    path.write_bytes(LIBRARIES[suffix].compress(TEST.read_bytes()))
    assert list(map(str, chenmanning.read_trees(path))) == list(map(str, chenmanning.read_trees(TEST)))
    with unpacked(path, Member(None, "vectors.member")) as content:
        assert content.stream.read() == TEST.read_bytes()


def test_a_python_that_was_built_without_a_library(read, monkeypatch):
    data = bz2.compress(b"Go.")
    monkeypatch.setitem(sys.modules, "bz2", None)
    with pytest.raises(UsageError, match="needs the module bz2"):
        read(data)
