"""That the jobs compile all that real commands need is checked on a built wheel, by .ci/try-wheel."""

import pytest

from chenmanning.precompile import run_every_job


@pytest.mark.parametrize("has_tokenizer", [False, True])
def test_a_model_does_the_jobs_that_it_can(parser, pipeline, tmp_path, has_tokenizer):
    run_every_job((pipeline if has_tokenizer else parser).model, tmp_path)
    assert "\twritten\t" in (tmp_path / "out.conllu").read_text()
    assert (tmp_path / "in.csv").exists() == has_tokenizer


def test_compile_reports_a_bad_model(cli, tmp_path):
    status, _, errors = cli("compile", "-q", "-m", tmp_path / "missing")
    assert status == 1 and "no such file" in errors and errors.count("\n") == 1
