import os
import sys
import tempfile
import time

import pytest

from chenmanning.native.cache_folders import DAY, folders, is_trusted, mark_used, prune, write_file
from chenmanning.native.fingerprint import toolchain_fingerprint

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it has no owners or modes")
find_folders = folders.__wrapped__  # without its memory


@pytest.fixture(autouse=True)
def places(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CHENMANNING_CACHE", str(tmp_path / "named"))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))


def places_used(root):
    return [folder.relative_to(root).parts[0] for folder in find_folders().caches]


@pytest.mark.parametrize("mode", [0o777, 0o1777, 0o775])
@pytest.mark.parametrize("inner", ["", toolchain_fingerprint()])
def test_a_folder_that_others_can_write_is_passed_over(tmp_path, caplog, inner, mode):
    assert places_used(tmp_path) == ["named"] and not caplog.text
    (tmp_path / "named" / inner).chmod(mode)
    assert places_used(tmp_path) == ["home"]
    assert "named" in caplog.text and "other users can write" in caplog.text


@pytest.mark.parametrize(("owner", "trusted"), [(0, True), (1000, True), (1001, False)])
def test_only_this_user_and_root_are_trusted(tmp_path, monkeypatch, caplog, owner, trusted):
    monkeypatch.setattr(os, "getuid", lambda: 1000)
    status = os.stat_result((0o40755, 0, 0, 0, owner, 0, 0, 0, 0, 0))
    assert is_trusted(tmp_path, status) == trusted
    assert ("another user" in caplog.text) != trusted


def test_a_read_only_cache_is_read_and_the_next_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, _: path.parent.name != "named")  # root can write to any folder
    assert places_used(tmp_path) == ["named", "home"]
    assert find_folders().writable.is_relative_to(tmp_path / "home")


def test_a_relative_path_is_no_home(tmp_path, monkeypatch):
    monkeypatch.delenv("CHENMANNING_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "absolute"))
    assert places_used(tmp_path) == ["absolute"]
    monkeypatch.setenv("XDG_CACHE_HOME", "relative")
    assert places_used(tmp_path) == ["home"]
    monkeypatch.delenv("HOME")
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    assert places_used(tmp_path) == ["temporary"]
    assert sorted(os.listdir()) == ["absolute", "home", "temporary"]


def test_a_link_in_the_temporary_folder_is_not_followed(tmp_path, monkeypatch, caplog):
    monkeypatch.delenv("CHENMANNING_CACHE")
    monkeypatch.setenv("HOME", "nowhere")
    (tmp_path / "temporary").mkdir()
    (tmp_path / "temporary" / f"chenmanning-{os.getuid()}").symlink_to(tmp_path)
    assert find_folders().caches == [] and "link" in caplog.text


def test_what_is_written_is_trusted_under_any_umask(tmp_path):
    umask = os.umask(0)
    try:
        file = find_folders().writable / "a.nbc"
        write_file(file, b"code")
    finally:
        os.umask(umask)
    assert places_used(tmp_path) == ["named"] and is_trusted(file, file.stat())


def make_old(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    long_ago = time.time() - 40 * DAY
    for path in [folder, *folder.rglob("*")]:
        os.utime(path, (long_ago, long_ago))


def test_only_what_is_ours_and_long_unused_is_pruned(tmp_path):
    current, unused, in_use, foreign, link = (tmp_path / (digit * 16) for digit in "01234")
    make_old(current, "old.nbc", "used.nbc", "notes.txt")
    make_old(unused, "a.nbc", "decoding_1/greedy.decode-9.py311.nbi", ".a.nbc.0123abcd.part")
    make_old(in_use, "a.nbc", "used.nbc")
    make_old(foreign, "a.nbc", "thesis.tex")
    make_old(tmp_path / "other", "a.nbc")
    link.symlink_to(tmp_path / "other")
    mark_used(current / "used.nbc")
    mark_used(in_use / "used.nbc")
    before = set(tmp_path.rglob("*"))
    expected = {current / "old.nbc", unused, *unused.rglob("*")}
    prune(current)
    assert before - set(tmp_path.rglob("*")) == expected
