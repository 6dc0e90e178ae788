import pytest

from hetnet._common.errors import InputError
from hetnet._common.readers.formats.gap import read_gap

ONE = "2 3\n1 2 3\n4 5 6\n7 8 9\n10 11 12\n20 21\n"
OTHER = "1 1\n-5\n2\n3\n"


@pytest.fixture
def read(tmp_path):
    def read_content(text, instance=None, encoding="utf-8"):
        (tmp_path / "gap").write_bytes(text.encode(encoding))
        return read_gap(tmp_path / "gap", instance)

    return read_content


@pytest.mark.parametrize(
    "text", [ONE, ONE.replace("\n", " "), ONE.replace(" ", "\r\n"), "1\n" + ONE, "# mine\n" + ONE]
)
def test_any_white_space(read, text):
    gap = read(text, encoding="utf-16")
    assert gap.cost.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert gap.use.tolist() == [[7, 8, 9], [10, 11, 12]]
    assert (gap.capacity.tolist(), gap.notes) == ([20, 21], ())


def test_instances_count_from_one(read):
    both = "2\n" + ONE + OTHER
    assert "2 instances; using the first" in read(both).notes[0]
    assert read(both, 2).cost.tolist() == [[-5]]
    with pytest.raises(InputError, match="no instance 3"):
        read(both, 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (ONE[:-4], "line 6: the file ends 1 number short"),
        (ONE + "9\n", "line 7: 1 number too many"),
        (ONE.replace("8", "8.5"), "line 4: '8.5' is not a whole number"),
        (ONE.replace("11", "-11"), "line 5: a resource use or capacity is negative"),
        ("999999999 999999999\n1\n", "short of instance 1"),
        ("0 3\n", "above 0"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
