"""Time one way of calling chenmanning from Python, and print the seconds that it took and the bytes that it made.

    from_python.py WAY MODEL WARM_UP SOURCE TARGET

The same call is first made on WARM_UP, which holds a little text, so that start-up is not counted. The benchmark runs
each way in a new process, so that none gains from the parser's caches that another has filled.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import chenmanning
from chenmanning import Parser


class Way(NamedTuple):
    read: Callable[[Path], Any]  # this is not timed
    parse: Callable[[Parser, Any, Path], int | None]  # it may return the size of its result


def read_lines(source: Path) -> list[str]:
    return source.read_text(encoding="utf-8").splitlines()


def read_frame(source: Path) -> Any:
    import pandas

    return pandas.read_parquet(source)


def apart(parser: Parser, texts: list[str], _: Path) -> None:
    list(parser.parse_texts(texts))


def joined(parser: Parser, texts: list[str], _: Path) -> None:
    parser.parse_text("\n\n".join(texts))


def loop_of_parse_text(parser: Parser, texts: list[str], _: Path) -> None:
    for text in texts:
        parser.parse_text(text)


def loop_of_parse(parser: Parser, texts: list[str], _: Path) -> None:
    for text in texts:
        parser.parse(text)


def frame_to_table(parser: Parser, frame: Any, _: Path) -> int:
    return parser.parse_table(frame).nbytes


def file_to_file(parser: Parser, source: Path, target: Path) -> int:
    """Parse Parquet into Parquet, or anything else into CoNLL-U."""
    parser.parse_file(source, target, output_format="parquet" if source.suffix == ".parquet" else "conllu")
    return target.stat().st_size


WAYS = {
    "apart": Way(read_lines, apart),
    "joined": Way(read_lines, joined),
    "parse_text": Way(read_lines, loop_of_parse_text),
    "parse": Way(read_lines, loop_of_parse),
    "parse_table": Way(read_frame, frame_to_table),
    "parse_file": Way(Path, file_to_file),
}


def main(name: str, model: str, warm_up: str, source: str, target: str) -> None:
    way = WAYS[name]
    parser = chenmanning.load(model)
    way.parse(parser, way.read(Path(warm_up)), Path(target))
    data = way.read(Path(source))
    started = time.perf_counter()
    size = way.parse(parser, data, Path(target))
    print(time.perf_counter() - started, size or "")


if __name__ == "__main__":
    main(*sys.argv[1:])
