import gzip
import io
import os
import threading

import pytest
from samples import TEST

from chenmanning.formats.encodings import as_utf8


class WindowsPipe(io.FileIO):
    """It claims to be seekable, and a seek does nothing."""

    def seekable(self):
        return True

    def seek(self, offset, whence=0):
        return 0

    def tell(self):
        return 0


def windows_pipe(data):
    reading, writing = os.pipe()

    def feed():
        with open(writing, "wb") as stream:
            stream.write(data)

    threading.Thread(target=feed, daemon=True).start()
    return io.BufferedReader(WindowsPipe(reading))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: data.decode().encode("utf-16")])
@pytest.mark.parametrize("lines", [1, 20_000])
def test_a_pipe_that_claims_to_be_seekable_loses_nothing(pack, lines):
    data = b"".join(b"Line %d.\n" % number for number in range(lines))
    with windows_pipe(pack(data)) as pipe:
        assert as_utf8(pipe).read() == data


def test_parsing_from_such_a_pipe(cli, run_folder, monkeypatch):
    expected = cli("parse", "-m", run_folder, TEST)[1]
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(windows_pipe(TEST.read_bytes())))
    assert cli("parse", "-m", run_folder)[1] == expected != ""


def test_a_regular_file_is_read_directly():
    with open(TEST, "rb") as stream:
        assert as_utf8(stream) is stream and stream.tell() == 0
