"""Placeholders name no cell, a PCI names one, and a whole identity beats a local one."""

import pytest

from tests.readers.test_measurements import levels

AS_GIVEN = {"measured_as": "rx_dbm"}


@pytest.mark.parametrize(
    "unknown", ["", "0", "-1", "65535", "2147483647", "268435455", "N/A", "99"]
)
@pytest.mark.parametrize("network", [",", "0,0", "2147483647,2147483647"])
def test_neighbours_are_known_by_their_pci(load, unknown, network):
    rows = [
        *(
            "a,3,1300,700001,11,-70",
            f"a,{network},{unknown},12,-80",
            f"a,{network},{unknown},13,-90",
        ),
        *(
            "b,3,1300,700002,12,-71",
            f"b,{network},{unknown},11,-81",
            f"b,{network},{unknown},13,-91",
        ),
    ]
    tables = load(measurements="\n".join(["ue,mnc,earfcn,cell_id,pci,rsrp", *rows]), **AS_GIVEN)
    assert levels(tables) == {
        ("a", "700001"): -70,
        ("a", "700002"): -80,
        ("a", "pci:13"): -90,
        ("b", "700002"): -71,
        ("b", "700001"): -81,
        ("b", "pci:13"): -91,
    }
    assert tables.stations.carrier == ["1300"] * 3
    assert not any("operators" in note for note in tables.notes)


def test_a_neighbour_that_repeats_the_serving_cells_id_is_another_cell(load):
    content = "ue,eci,pci,rsrp\na,700001,11,-70\na,700001,12,-80\nb,700001,11,-75\n"
    expected = {("a", "700001"): -70, ("a", "pci:12"): -80, ("b", "700001"): -75}
    assert levels(load(measurements=content, **AS_GIVEN)) == expected


def test_a_reused_pci_is_the_nearest_cell_that_has_it(load):
    rows = ["a,700001,11,-70", "b,700002,12,-70", "b,,11,-80", "c,700003,13,-70"]
    rows += ["d,700004,14,-70", "d,,11,-81", "e,700005,11,-70"]
    found = levels(load(measurements="\n".join(["ue,eci,pci,rsrp", *rows]), **AS_GIVEN))
    assert (found["b", "700001"], found["d", "700005"]) == (-80, -81)


def test_cell_0_may_be_real(load):
    content = "ue,cell_id,pci,rsrp\na,0,5,-70\na,1,6,-80\nb,0,5,-75\n"
    assert load(measurements=content).stations.names == ["0", "1"]


@pytest.mark.parametrize("unknown", ["0", "2147483647"])
def test_with_no_pci_a_placeholder_is_left_out_with_a_note(load, unknown):
    tables = load(measurements=f"ue,cid,rsrp\na,700001,-70\na,{unknown},-80\na,{unknown},-90\n")
    assert tables.stations.names == ["700001"]
    assert "left out 2 levels with no cell" in " ".join(tables.notes)


@pytest.mark.parametrize("ids", ["0,0", "700001,700001"])
def test_pairs_are_read_by_the_id_that_tells_their_cells_apart(load, ids):
    header = "CID,PCI,RSRP,N1_CID,N2_CID,N1_PCI,N1_RSRP,N2_PCI,N2_RSRP"
    tables = load(measurements=f"{header}\n700001,11,-70,{ids},12,-80,13,-90\n")
    assert tables.stations.names == ["11", "12", "13"]


@pytest.mark.parametrize(
    "header", ["cell_name,NR Cell Identity", "pci,global_cell_id", "site_id,ECellID", "name,uid"]
)
def test_a_site_list_goes_by_its_unique_id(load, header):
    tables = load(stations=f"{header},x,y\n7,9001,0,0\n7,9002,500,0\n8,9003,900,0\n")
    assert tables.stations.names == ["9001", "9002", "9003"]


@pytest.mark.parametrize("header", ["pci,ECellID", "cell_id,long_cell_id", "name,pci"])
def test_so_do_measurements(load, header):
    tables = load(measurements=f"ue,{header},rsrp\na,7,901,-70\nb,7,902,-80\n")
    assert tables.stations.names == ["901", "902"]


def test_a_rows_number_is_neither_cell_nor_user(load):
    rows = "1,0,0,11,-70\n2,0,0,12,-80\n3,90,0,11,-75\n"
    found = levels(load(measurements="id,x,y,pci,rsrp\n" + rows, **AS_GIVEN))
    assert found == {("u0", "11"): -70, ("u0", "12"): -80, ("u1", "11"): -75}


@pytest.mark.parametrize("spelling", ["Mast\xa0é", "Mast  é", "Mast e\u0301", "Ma\u200bst é"])
def test_ids_that_look_the_same_are_the_same(load, spelling):
    stations = "station,blocks\nMast é,5\n"
    for content in (f"user,{spelling}\nu,-70\n", f"user,station,rx_dbm\nu,{spelling},-70\n"):
        assert levels(load(measurements=content, stations=stations)) == {("u", "Mast é"): -70}
