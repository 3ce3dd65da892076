"""Finding the train, dev and test files in a treebank's folder."""

import re
from dataclasses import replace
from pathlib import Path

from chenmanning.config.schema import Data
from chenmanning.errors import InputError

EXTENSIONS = (".conllu", ".conllx", ".conll")


def located(data: Data) -> Data:
    """With the files of `data.treebank` in place of those that are not named."""
    if not data.treebank:
        if not data.train:
            raise InputError("there is nothing to train on; set data.treebank to a UD folder, or data.train to a file")
        return data
    folder = Path(data.treebank)
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; set data.treebank to a UD folder, or data.train to a file")
    train = data.train or _files(folder, "train")
    if not train:
        raise InputError(f"{folder}: there is no *train*.conllu file here; name the training file with data.train")
    dev = data.dev or _only_file(folder, "dev")
    test = data.test or _only_file(folder, "test")
    return replace(data, train=train, dev=dev, test=test)


def _only_file(folder: Path, part: str) -> str | None:
    files = _files(folder, part)
    if len(files) > 1:
        raise InputError(f"{folder}: there are {len(files)} {part} files; choose one with data.{part}")
    return files[0] if files else None


def _files(folder: Path, part: str) -> tuple[str, ...]:
    found = [path for path in sorted(folder.glob("[!.]*.conll*")) if _holds_part(path, part)]
    packed_copies = {path.with_name(path.name + ".gz") for path in found}
    return tuple(str(path) for path in found if path not in packed_copies)


def _holds_part(path: Path, part: str) -> bool:
    if not path.name.removesuffix(".gz").endswith(EXTENSIONS):
        return False
    after_treebank_name = path.name.lower().rpartition("-ud-")[2]
    return part in re.split("[-_.]", after_treebank_name)
