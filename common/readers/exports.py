"""The exports of known programs, as data. Each is recognised by its whole header.

Only what the usual names of columns would get wrong or leave open needs saying here.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from hetnet._common.readers.columns import Role, key


@dataclass(frozen=True)
class Export:
    """`header` has the columns that every version writes; a file may have more."""

    name: str
    role: Role
    header: str
    fields: dict[str, str] = field(default_factory=dict)  # as `--column` would give them
    settings: dict[str, str] = field(default_factory=dict)  # as `[input]` would
    row: str = ""  # if it comes with no header, a pattern for a row: N is a number, I a whole one


_RADIO = "(gsm|umts|lte|nr|cdma|nbiot)"
EXPORTS = (
    Export(
        "OpenCelliD",
        "stations",
        "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,"
        "averageSignal",
        row=f"{_RADIO};N;N(;[^;]*){{3}};N;N(;[^;]*){{5,}}",
    ),
    Export(
        "CellMapper",
        "measurements",
        "latitude,longitude,altitude,MCC,MNC,LAC,CID,signal,type,subtype,ARFCN,PCI",
        {"rsrp": "signal", "radio": "type"},
        row=f"N;N;N;I;I;I;I;N;{_RADIO};[^;]*(;I?){{0,2}}",
    ),
    Export(
        "Tower Collector",
        "measurements",
        "mcc,mnc,lac,cell_id,psc,asu,dbm,ta,lat,lon,measured_at,net_type,neighboring",
        {"rsrp": "dbm", "time": "measured_at", "radio": "net_type"},
    ),
    Export("srsRAN", "measurements", "time,cc,pci,rsrp,pl,cfo", settings={"time_unit": "ms"}),
    Export(
        "O-RAN SC's RIC",
        "measurements",
        "measTimeStampRf,nrCellIdentity,RF.serving.RSRP,ue-id",
        {"time": "measTimeStampRf", "rsrp": "RF.serving.RSRP"},
    ),
    Export(
        "GeoLife",
        "tracks",
        "lat,lon,zero,altitude_ft,days,date,time",
        row=r"N;N;0;N;N;\d{4}-\d\d-\d\d;\d\d:\d\d:\d\d",
    ),
    *(
        Export(
            "SUMO",
            "tracks",
            f"timestep_time,{kind}_id,{kind}_x,{kind}_y",
            {"user": f"{kind}_id", "x": f"{kind}_x", "y": f"{kind}_y"},
        )
        for kind in ("vehicle", "person")
    ),
)
_ROWS = {
    export.header: re.compile(
        export.row.replace("N", r"[-+]?\d+([.,]\d+)?(e[-+]?\d+)?").replace("I", r"(-?\d+)")
    )
    for export in EXPORTS
    if export.row
}


def recognised(header: Sequence[str]) -> Export | None:
    """The export that has this header."""
    keys = set(map(key, header))
    return next((it for it in EXPORTS if keys.issuperset(map(key, it.header.split(",")))), None)


def header_for(row: Sequence[str]) -> list[str] | None:
    """The header of the export whose rows look like this one."""
    text = ";".join(cell.strip() for cell in row[:50]).lower()
    return next((header.split(",") for header, it in _ROWS.items() if it.fullmatch(text)), None)
