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
    assert matrix.n == 50
    assert matrix.names == ("c", "a")
    assert matrix.matrix.tolist() == [[4, -0.1], [-0.1, 1]]
    with pytest.raises(pb.InputError, match="names 3 variables"):
        pb.read_data(written(tmp_path, "50\na b c\n1.0\n .5 2\n"))


def test_groups_wildcards_and_comments(tmp_path):
    text = (
        '// mine\naddtemporal\n1* a* "b c" // early\n2 ...\n'
        "forbiddengroup\nx y\nz\nrequiredgroup\nz\nx y\n"
    )
    known = pb.read_knowledge(written(tmp_path, text))
    assert known.tiers == (("a*", "b c"), (...,))
    assert known.required == (("z", "x"), ("z", "y"))
    assert {("x", "z"), ("y", "z"), ("a*", "a*"), ("b c", "a*")} < set(known.forbidden)
    with pytest.raises(pb.InputError, match="no line of effects"):
        pb.read_knowledge(written(tmp_path, "forbiddengroup\na b\n"))


def test_a_square_covariance_file(tmp_path):
    matrix = pb.read_data(written(tmp_path, '// mine\n50\n"a b"\tc\n1\t.5\n.5\t2\n'))
    assert matrix.names == ("a b", "c")
    assert matrix.matrix.tolist() == [[1, 0.5], [0.5, 2]]
    assert pb.read_data(written(tmp_path, "2024\na,c\n1,3\n4,2\n")).shape == (2, 2)
