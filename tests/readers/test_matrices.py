"""Matrices with no header, as text and as NumPy and MATLAB save them."""

import io
import pickle
import struct

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from hetnet._common.readers import limits
from tests.readers.samples import dense

RX = np.array([[-61.5, -88], [-90, -64.25], [-70, np.nan]])


def saved(save, *arguments, **named):
    save(file := io.BytesIO(), *arguments, **named)
    return file.getvalue()


def mat(**variables):
    return saved(scipy.io.savemat, variables, do_compression=True)


SAME = {
    "savetxt": saved(np.savetxt, RX),
    "commas": saved(np.savetxt, RX, "%g", ","),
    "decimal commas": saved(np.savetxt, RX, "%.2f", ";").replace(b".", b","),
    "trailing separator": saved(np.savetxt, RX, "%g", ",", ",\n"),
    "row labels": "a,-61.5,-88\nb,-90,-64.25\nc,-70,\n",
    "npy": saved(np.save, RX),
    "npy by column": saved(np.save, np.asfortranarray(RX, ">f4")),
    "npy with spare axes": saved(np.save, RX[None, :, None]),
    "npz": saved(np.savez_compressed, rx=RX, seed=7, notes=np.array([{}])),
    "mat": mat(rx=RX, count=3, powers=[46, 46], name="a"),
    "plain mat": saved(scipy.io.savemat, {"rx": RX, "n": 3, "about": {"by": "me"}}),
    "sparse mat": mat(rx=scipy.sparse.csc_matrix(np.nan_to_num(RX))),
}


@pytest.mark.parametrize("kind", SAME)
def test_no_row_is_taken_for_a_header(load, kind):
    np.testing.assert_array_equal(dense(load(measurements=SAME[kind])), RX)


def test_a_matrix_is_matched_by_order_either_way_round(load, refusal):
    stations = "station,blocks\nA,5\nB,6\n"
    tables = load(measurements=saved(np.save, RX.T), stations=stations, where="station=B")
    np.testing.assert_array_equal(dense(tables), RX[:, 1:])
    np.testing.assert_array_equal(dense(load(measurements=mat(a=RX.T), matrix_rows="stations")), RX)
    assert "matched by order" in refusal(measurements=SAME["npy"], stations=stations + "C,1\nD,1\n")


def test_an_array_is_chosen_by_name_which_may_say_what_it_holds(load, refusal):
    both = mat(path_loss=-RX, other=RX)
    assert "input.sheet" in refusal(measurements=both)
    tables = load(measurements=both, sheet="path_loss")
    assert tables.measurements.are_gains
    np.testing.assert_array_equal(dense(tables), RX)


def test_an_array_of_positions_needs_its_columns_named(load, refusal):
    points = saved(np.save, [[0, 5], [300, 7.5]])
    assert "--column lat=2" in refusal(stations=points)
    assert load(stations=points, column={"x": "1", "y": "2"}).stations.y_m.tolist() == [5, 7.5]


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


BROKEN = {
    "objects": (saved(np.save, np.array([[Trap()]])), "never loaded"),
    "objects in npz": (saved(np.savez, rx=np.array([[Trap()]])), "never loaded"),
    "pickle": (pickle.dumps(Trap()), "never loaded"),
    "struct": (mat(a={"rx": RX}), "never loaded"),
    "three axes": (saved(np.save, np.ones((2, 3, 4))), "2 x 3 x 4"),
    "complex": (saved(np.save, RX + 1j), "abs(h)**2"),
    "cut npy": (SAME["npy"][:-5], "cut short"),
    "cut mat": (mat(rx=RX)[:-20], "cut short"),
    "bad type": (saved(scipy.io.savemat, {"rx": RX}).replace(b"\x09\0", b"\x63\0"), "damaged"),
    "failed formula": ("#REF!,-70\n-80,-90\n", "line 1: 1 is '#REF!'"),
    "flawed first row": ("-60,-70,weak\n-80,-90,-85\n", "line 1: 3 is 'weak'"),
    "hdf5": (b"MATLAB 7.3 MAT-file" + bytes(500), "-v7"),
    "watts": (saved(np.save, 10 ** (RX / 10)), "input.measured_as=rx_w"),
    "coordinates": ("10.5,200,-70,-80\n30.5,400,-75,-85\n", "does not hold levels"),
}


@pytest.mark.parametrize("kind", BROKEN)
def test_refusals(refusal, kind):
    content, cause = BROKEN[kind]
    assert cause in refusal(measurements=content)


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_ROWS", "MOST_COLUMNS", "MOST_CELLS"])
def test_limits_hold_for_what_is_unpacked(refusal, monkeypatch, limit):
    large = np.full((100, 100), -80.0)
    monkeypatch.setattr(limits, limit, 5000 if limit == "MOST_BYTES" else 99)
    for content in (saved(np.savez_compressed, large), mat(rx=large)):
        assert len(content) < 5000
        assert "more than the limit" in refusal(measurements=content)


def test_a_matlab_object_beside_the_matrix_is_passed_over(load):
    def text(word):
        return struct.pack("<2i8s", 1, len(word), word)

    body = struct.pack("<4i", 6, 8, 17, 0) + text(b"label") + text(b"MCOS") + text(b"string")
    content = mat(rx=RX) + struct.pack("<2i", 14, len(body)) + body
    np.testing.assert_array_equal(dense(load(measurements=content)), RX)
