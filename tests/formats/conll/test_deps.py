import pytest
from samples import AWKWARD, TEST, rows, with_columns


def with_deps(text):
    return with_columns(text, lambda row: [*row[:8], f"{row[6]}:{row[7]}", row[9]])


def test_a_job_warns_once_of_deps_that_contradict_new_heads(cli, run_folder, tmp_path):
    for name in ("a.conllu", "b.conllu"):
        (tmp_path / name).write_text(with_deps(TEST.read_text()))
    command = ["parse", "-m", run_folder, tmp_path / "a.conllu"]
    _, out, err = cli(*command, tmp_path / "b.conllu")
    assert err.count("--blank-deps") == 1
    lines = [line.split("\t") for line in out.split("\n")]
    first = next(n for n, row in enumerate(lines, 1) if row[0].isdigit() and not row[8].startswith(row[6] + ":"))
    assert f"a.conllu:{first}: DEPS" in err
    for option in ("--keep-arcs", "--blank-deps", "--output-format=jsonl"):
        assert "DEPS" not in cli(*command, option)[2]


def test_deps_that_agree_with_the_new_heads_get_no_warning(cli, run_folder, tmp_path):
    parsed = with_deps(cli("parse", "-m", run_folder, TEST)[1])
    (tmp_path / "in.conllu").write_text(with_columns(parsed, lambda row: [*row[:6], "_", *row[7:]]))
    assert "DEPS" not in cli("parse", "-m", run_folder, tmp_path / "in.conllu")[2]


@pytest.mark.parametrize("options", [[], ["--confidence"], ["--nbest", "2"]])
def test_blanking_changes_only_deps_and_empty_nodes(cli, run_folder, tmp_path, options):
    (tmp_path / "in.conllu").write_text(AWKWARD + "1\teight\t_\tX\t_\t_\t0\troot\n\n" + AWKWARD)
    command = ["parse", "-m", run_folder, tmp_path / "in.conllu", *options]
    kept = cli(*command)[1]
    assert rows(kept)[0][0][8] == "2:nsubj"
    expected = with_columns(kept, lambda row: [*row[:8], "_", row[9]] if len(row) == 10 else row)
    assert cli(*command, "--blank-deps")[1] == expected.replace("3.1\tgo\tgo\tVERB\tVB\t_\t_\t_\t2:conj\t_\n", "")
