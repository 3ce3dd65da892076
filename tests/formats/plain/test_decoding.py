import io

import pytest

from chenmanning import InputError
from chenmanning.formats.plain import decoding
from chenmanning.formats.plain.decoding import decoded

BAD = "é\ufffd\n".encode() + b"caf\xe9 \xff\nfine\ncut \xe2\x82"


@pytest.mark.parametrize("size", [1, 3, 1000])
def test_each_line_with_a_bad_byte_is_named(monkeypatch, size):
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", size)
    warnings = []
    text = "".join(decoded(io.BytesIO(BAD), "in", warn=warnings.append))
    assert text == "é\ufffd\ncaf\ufffd \ufffd\nfine\ncut \ufffd\ufffd"
    assert [warning.split(": ")[0] for warning in warnings] == ["in:2", "in:4"]
    assert "(E9" in warnings[0]
    with pytest.raises(InputError, match="in:2: this line is not UTF-8"):
        list(decoded(io.BytesIO(BAD), "in"))


def test_a_file_in_another_encoding_gets_few_warnings_and_advice():
    warnings = []
    list(decoded(io.BytesIO("café\n".encode("latin-1") * 50), "in", warn=warnings.append))
    assert len(warnings) == 21
    assert "30 more lines" in warnings[-1] and "encoding" in warnings[-1]
