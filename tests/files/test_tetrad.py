import pytest

import pcbridge as pb


def written(folder, text):
    (folder / "file.txt").write_text(text)
    return folder / "file.txt"


def test_all_of_a_knowledge_file_is_read(tmp_path):
    text = (
        "/knowledge\naddtemporal\n\n2 c\n1*- a b\n3 d\n\n"
        "forbiddirect\nc d\n\nrequiredirect\na c"
    )
    known = pb.read_knowledge(written(tmp_path, text))
    assert known.tiers == (("a", "b"), ("c",), ("d",))
    assert {"".join(pair) for pair in known.forbidden} == {"cd", "ab", "ba", "ad", "bd"}
    assert known.required == (("a", "c"),)


def test_a_line_that_is_not_understood_is_not_skipped(tmp_path):
    with pytest.raises(pb.InputError, match="Line 3"):
        pb.read_knowledge(written(tmp_path, "/knowledge\nforbiddirect\na b c\n"))


def test_a_covariance_file(tmp_path):
    path = written(tmp_path, "50\na b c\n1.0\n .5 2\n -.1 .3 4")
    matrix = pb.read_data(path, columns=["c", "a"])
    assert (matrix.n, matrix.names) == (50, ("c", "a"))
    assert matrix.matrix.tolist() == [[4, -0.1], [-0.1, 1]]
    with pytest.raises(pb.InputError, match="names 3 variables"):
        pb.read_data(written(tmp_path, "50\na b c\n1.0\n .5 2\n"))
