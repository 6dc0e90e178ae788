"""Other people's files, unedited. They are not part of the project."""

from pathlib import Path

import numpy as np
import pytest

from hetnet._common.errors import InputError
from hetnet._common.readers import load_tables
from hetnet._common.readers.formats.gap import read_gap
from hetnet._common.scenario.inputs import Input

DATA = Path(__file__).parents[3] / "shared" / "data"
pytestmark = pytest.mark.skipif(
    not DATA.is_dir(), reason="the public data sets are not beside the checkout"
)


def stations(name, **options):
    return load_tables(Input(stations=str(DATA / name), **options))


def test_melbourne():
    users = str(DATA / "eua/users-melbcbd-generated.csv")
    tables = stations("eua/site-optus-melbCBD.csv", users=users)
    assert (len(tables.stations.names), len(tables.users.names), tables.notes) == (125, 816, ())
    assert np.ptp(tables.stations.x_m) == pytest.approx(2000, abs=10)


def test_opencellid():
    assert len(stations("opencellid/270.csv", colocated="keep").stations.names) == 21195
    assert len(set(stations("opencellid/270.csv").stations.carrier)) == 9
    with pytest.raises(InputError, match="--where mcc"):
        stations("opencellid/cell_towers_noheader.csv")
    germany = stations("opencellid/cell_towers_noheader.csv", where=["mcc=262"], colocated="keep")
    assert len(germany.stations.names) == 867


def test_arcep():
    tables = stations("arcep/sites.csv", where=["operateur=20815"], colocated="keep")
    assert len(tables.stations.names) == 12270
    assert any("no position" in note for note in tables.notes)


def test_rome():
    tables = load_tables(Input(measurements=str(DATA / "rome/rome_nbiot_op88_wide.csv")))
    assert (len(tables.users.x_m), len(tables.stations.names)) == (1999, 87)
    assert tables.measurements.rx_dbm.max() == pytest.approx(-43.59 + 10.79, abs=0.01)


def test_gap():
    for path in DATA.glob("gap/[cde][0-9]*"):
        assert read_gap(path).cost.shape == (int(path.name[1:3]), int(path.name[3:]))
    assert read_gap(DATA / "gap/gap12.txt", 5).cost.shape == (10, 60)
