"""Reading a download as it comes: compressed, inside a zip or a tar, or several of these.

Each such wrapping is a *layer*, and a file in an archive is a *member*. A layer is recognized by its content and read
as a stream. Nothing is extracted to disk under a name that an archive gives.
"""

import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import PurePosixPath
from typing import BinaryIO, NamedTuple, cast

from chenmanning.compression import decompressing
from chenmanning.errors import InputError
from chenmanning.files import PathLike, display_name, is_regular_file, open_input
from chenmanning.formats.encodings import peek, read_errors

MAX_LAYERS = 6
MAX_MEMBERS_LISTED = 20  # in an error message
_UNREADABLE = {b"7z\xbc\xaf\x27\x1c": "7-Zip", b"Rar!\x1a": "RAR", b"\x04\x22M\x18": "LZ4"}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")  # the second signature starts an empty zip
_TAR = re.compile(rb".{257}ustar(\0|  \0)", re.DOTALL)
_DAMAGE_ERRORS = (EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)
# What is packed beside the data: notes, and the hidden files that macOS and Windows add.
_NOT_DATA = re.compile(
    r"(\.|readme|licen[cs]e|copying|notice|citation).*|thumbs\.db|desktop\.ini|.*\.(json|md|html?|pdf|md5|sha\d*)",
    re.IGNORECASE,
)


class Content(NamedTuple):
    stream: BinaryIO
    name: str  # for messages: `file`, or `file/member`


class Member(NamedTuple):
    """The user's choice of which file to read from an archive."""

    name: str | None  # with or without its folders; None for the only one that holds data
    setting: str  # the config key or option that names it, for messages

    def fits(self, path: str) -> bool:
        """Return whether a file in an archive is the named one or, if none was named, is not a README or the like."""
        if self.name is None:
            return not _NOT_DATA.fullmatch(PurePosixPath(path).name)
        wanted = PurePosixPath(self.name)
        return wanted in (PurePosixPath(path), PurePosixPath(PurePosixPath(path).name))


@contextmanager
def unpacked(path: PathLike, member: Member) -> Iterator[Content]:
    """Open the content inside all the layers of a file, if it has any. Failures to read it become InputErrors."""
    name = display_name(path)
    with open_input(path) as stream, read_errors(name), _damage_errors(name), ExitStack() as layers:
        content = Content(stream, name)
        for _ in range(MAX_LAYERS):
            start, stream = peek(content.stream)
            content = content._replace(stream=stream)
            decompressed = _decompressed(start, content)
            if decompressed is not None:
                content = content._replace(stream=layers.enter_context(decompressed))
            elif start.startswith(_ZIP) or _TAR.match(start):
                open_member = _zip_member if start.startswith(_ZIP) else _tar_member
                content = layers.enter_context(open_member(content, member))
                member = member._replace(name=None)
            elif member.name is not None:
                raise InputError(f"{name}: this is not a zip or a tar, so it has no members; drop {member.setting}")
            else:
                yield content
                return
        raise InputError(f"{name}: this is packed too many times over; unpack it first")


@contextmanager
def _damage_errors(name: str) -> Iterator[None]:
    damaged = InputError(f"{name}: the packed data is damaged or cut short; fetch the file again")
    try:
        yield
    except _DAMAGE_ERRORS:
        raise damaged from None
    except OSError as error:
        if error.errno is None:  # from gzip or a zip's bzip2, and not from the disk
            raise damaged from None
        raise


def _decompressed(start: bytes, packed: Content) -> BinaryIO | None:
    """Return a stream that undoes the compression which the first bytes show, or None if they show none."""
    for magic, kind in _UNREADABLE.items():
        if start.startswith(magic):
            raise InputError(f"{packed.name}: this is packed with {kind}, which cannot be read; unpack it first")
    return decompressing(start, packed.stream)


@contextmanager
def _zip_member(packed: Content, member: Member) -> Iterator[Content]:
    with ExitStack() as files:
        stream = packed.stream
        if not is_regular_file(stream):  # a zip's list of members is at its end
            stream = cast(BinaryIO, files.enter_context(tempfile.TemporaryFile()))
            shutil.copyfileobj(packed.stream, stream)
        archive = files.enter_context(zipfile.ZipFile(stream))
        paths = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
        path = _only_fitting_member(paths, member, packed.name)
        try:
            inner = files.enter_context(archive.open(path))
        except RuntimeError:
            raise InputError(
                f"{packed.name}: {path!r} has a password, or a kind of compression that cannot be read; unpack it first"
            ) from None
        yield Content(cast(BinaryIO, inner), _member_name(packed.name, path))


@contextmanager
def _tar_member(packed: Content, member: Member) -> Iterator[Content]:
    """Open the member of a tar that fits.

    A tar has no list of members, and a stream cannot go back. So the first member that fits is read, and only
    afterwards is the rest searched for others that fit too. If several fit, that is reported rather than any
    error from reading the first, which may have been the wrong one.
    """
    with tarfile.open(fileobj=packed.stream, mode="r|") as archive:
        entries = (entry for entry in archive if entry.isfile())
        paths = []
        failure = None
        for entry in entries:
            paths.append(entry.name)
            if member.fits(entry.name):
                try:
                    yield Content(cast(BinaryIO, archive.extractfile(entry)), _member_name(packed.name, entry.name))
                except InputError as error:
                    failure = error
                break
        if not paths or not _is_named_in_full(paths[-1], member):
            paths += [entry.name for entry in entries]
        _only_fitting_member(paths, member, packed.name)
        if failure:
            raise failure


def _is_named_in_full(path: str, member: Member) -> bool:
    return member.name is not None and PurePosixPath(member.name) == PurePosixPath(path)


def _only_fitting_member(paths: list[str], member: Member, name: str) -> str:
    """Return the one path that `member` can mean, or raise an InputError that lists the choices."""
    if not paths:
        raise InputError(f"{name}: this archive holds no file; check that it is the right one")
    fitting = [path for path in paths if member.fits(path)]
    if len(fitting) == 1:
        return fitting[0]
    if fitting:
        cause = f"this archive holds {len(fitting):,} files that could be meant"
    elif member.name is None:
        cause = "no file in this archive looks like data"
    else:
        cause = f"this archive has no {member.name}"
    choices = [_printable(path) for path in fitting or paths]
    listed = ", ".join(choices[:MAX_MEMBERS_LISTED])
    if len(choices) > MAX_MEMBERS_LISTED:
        listed += f" and {len(choices) - MAX_MEMBERS_LISTED:,} more"
    raise InputError(f"{name}: {cause}; set {member.setting} to one of: {listed}")


def _member_name(name: str, path: str) -> str:
    return f"{name}/{_printable(str(PurePosixPath(path)))}"


def _printable(path: str) -> str:
    return path if path.isprintable() else repr(path)
