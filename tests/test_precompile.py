"""That the jobs compile all that real commands need is checked on a built wheel, by .ci/try-wheel."""

from pathlib import Path

import pytest

from chenmanning.precompile import precompile, run_every_job


@pytest.mark.parametrize("has_tokenizer", [False, True])
def test_a_model_does_the_jobs_that_it_can(parser, pipeline, tmp_path, has_tokenizer):
    run_every_job((pipeline if has_tokenizer else parser).model, tmp_path)
    assert "\twritten\t" in (tmp_path / "out.conllu").read_text()
    assert (tmp_path / "in.csv").exists() == has_tokenizer


def test_compile_reports_a_bad_model(cli, tmp_path):
    status, _, errors = cli("compile", "-q", "-m", tmp_path / "missing")
    assert status == 1 and "no such file" in errors and errors.count("\n") == 1


def test_a_task_imports_what_its_caller_does_even_where_pip_has_pruned_the_path(tmp_path, monkeypatch):
    package = tmp_path / "source" / "chenmanning"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "precompile.py").write_text("def Task(*fields): pass\ndef run_task(task): print('[\"kernel\"]')\n")
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.path[:] = [p for p in sys.path if 'source' not in p]\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.syspath_prepend(package.parent)
    assert precompile() == [Path("kernel")]
