from samples import conll

from chenmanning import check


def checked(tmp_path, text):
    (tmp_path / "in").write_bytes(text)
    return check(tmp_path / "in")


def test_the_counts_of_a_sound_file(tmp_path):
    crossing = conll([3, 4, 0, 3], ["a", "a", "root", "b"])
    report = checked(tmp_path, (crossing + conll([0, 0, "_"], ["root", "root", "_"])).encode())
    assert report.problems == []
    assert (report.sentences, report.words, report.longest_sentence) == (2, 7, 4)
    assert (report.sentences_with_crossing_arcs, report.crossing_arcs) == (1, 4)
    assert (report.sentences_with_several_roots, report.words_without_head) == (1, 1)
    assert report.upos == {"NOUN": 7}
    assert list(report.as_dict()["labels"].items()) == [("root", 3), ("a", 2), ("b", 1)]


def test_problems_come_in_order_and_unreadable_sentences_are_not_counted(tmp_path):
    cycle = conll([2, 1], ["a", "a"]).encode()
    bad_bytes = conll([0], ["unread"]).encode().replace(b"w1", b"\xff")
    report = checked(tmp_path, cycle + bad_bytes)
    first, second = report.problems
    assert "in:1: the sentence has a cycle" in first
    assert "in:4: this line is not UTF-8" in second
    assert report.sentences == 1
    assert dict(report.labels) == {"a": 2}
