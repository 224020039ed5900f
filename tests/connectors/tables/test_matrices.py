import numpy as np
import pytest

from sirenflow.connectors.tables.matrices import read_list, read_matrix
from sirenflow.models.core.errors import InputError


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "m.csv").write_text(text, encoding)
    return tmp_path / "m.csv"


@pytest.mark.parametrize(
    "text",
    [
        "1.5,20\n300,4\n",
        "1.5e+00 2.0e+01\n3.0e+02 4.0e+00\n",
        "1,5;20\r\n300;4\r\n",
        "North,South\n1.5,20\n300,4",
        ",0,1\n0,1.5,20\n1,300,4\n",
        "zone_id,101,102\n7,1.5,20\n8,300,4\n",
        "cell,S1,S2\n7,1.5,20\n8,300,4\n",
        "a,1.5,20\nb,300,4\n",
        "Drive times\n\nplace,S1,S2,\na,1.5,20,\n,,,\nb,300,4,\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_same_matrix_however_it_was_saved(tmp_path, text, encoding):
    if encoding == "utf-16":
        text = text.replace("e+00 ", "\t").replace("e+02 ", "e2\t")
    assert read_matrix(saved(tmp_path, text, encoding), print).tolist() == [[1.5, 20], [300, 4]]


def test_what_is_left_out_or_in_doubt_is_said(tmp_path):
    notes = []
    read_matrix(saved(tmp_path, "id,S1\n7,1\n"), notes.append)
    read_matrix(saved(tmp_path, "0,1,2\n5,6,7\n"), notes.append)
    assert "headings, not data: up to row 1" in notes[0]
    assert "labels, not data" in notes[1]
    assert "0, 1, 2 and so on, is read as data" in notes[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,x\n3,4\n", "row 1: column 2 is 'x'"),
        ("x,2\n3,4\n", "row 1: column 1 is 'x'"),
        ("1,2\n3\n", "row 2: column 2 is blank"),
        ("1,2,3\n4,,6\n", "row 2: column 2 is blank"),
        ("a,b\n1,\n3,\n", "row 2: column 2 is blank"),
        ("1,2\n3,-4\n", r"\[1, 1\].* -4"),
        ("inf,inf\n3,4\n", r"\[0, 0\].* inf"),
        (",2.5\n3,4\n", "row 1: column 1 is blank"),
        ("1,,2\n3,,4\n", "row 1: column 2 is blank"),
        ("a,1,2\nb,3,4\nTotal,4,6\n", "row 3: this is a row of totals"),
        ("a,b\n", "no numbers"),
        ("", "empty"),
    ],
)
def test_a_bad_value_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(saved(tmp_path, text), print)


@pytest.mark.parametrize(
    "array",
    [np.array([[{}]]), np.zeros((2, 2, 2)), np.zeros((0, 3)), np.array([["1"]]), np.ones(2) * 1j],
)
def test_an_array_that_is_pickled_or_no_matrix_of_numbers_is_refused(tmp_path, array):
    np.save(tmp_path / "m.npy", array)
    with pytest.raises(InputError, match=r"m\.npy"):
        read_matrix(tmp_path / "m.npy", print)


def test_an_array_in_any_layout_is_read_and_one_cut_short_is_refused(tmp_path):
    path = tmp_path / "m.npy"
    np.save(path, np.asfortranarray([[1, 2, 3], [4, 5, 6]], ">i2"))
    assert read_matrix(path, print).tolist() == [[1, 2, 3], [4, 5, 6]]
    path.write_bytes(path.read_bytes()[:-3])
    with pytest.raises(InputError, match="not a plain array"):
        read_matrix(path, print)


@pytest.mark.parametrize("text", ["2\n0\n5\n", "2,0,5", "weight\n2\n0\n5\n", "id,w\n1,2\n2,0\n3,5"])
def test_a_list_is_a_column_or_a_row_of_the_right_length(tmp_path, text):
    assert read_list(saved(tmp_path, text), 3, "site", print).tolist() == [2, 0, 5]
    with pytest.raises(InputError, match="one column of 4, a number for each site"):
        read_list(saved(tmp_path, text), 4, "site", print)
