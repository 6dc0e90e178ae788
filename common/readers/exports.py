"""The exports of known programs, as data. Each is recognised by its whole header.

Only what the usual names of columns would get wrong or leave open needs saying here.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from hetnet._common.readers.columns import Role, key, named
from hetnet._common.scenario.inputs import Input

_Choices = dict[str, int | None]


@dataclass(frozen=True)
class Export:
    """`header` has the columns that every version writes; a file may have more."""

    name: str
    role: Role
    header: str
    fields: dict[str, str] = field(default_factory=dict)  # as `--column` would give them
    settings: dict[str, str] = field(default_factory=dict)  # as `[input]` would
    row: str = ""  # if it comes with no header, a pattern for a row: N is a number, I a whole one

    @property
    def description(self) -> str:
        said = [f"{field} is {name}" for field, name in self.fields.items()]
        said += [f"input.{name} is {value}" for name, value in self.settings.items()]
        return f"an export of {self.name}, in which {' and '.join(said)}"

    def applied(
        self, header: Sequence[str], chosen: _Choices, spec: Input
    ) -> tuple[_Choices, Input]:
        """The user's choices and settings, with these where the user has made none."""
        own: _Choices = {field: named(name, header)[0] for field, name in self.fields.items()}
        overruled = {"rsrp"} if chosen.keys() & {"rx_dbm", "level"} else set()
        own = {
            it: at for it, at in own.items() if it not in overruled and at not in chosen.values()
        }
        unset = {name: it for name, it in self.settings.items() if getattr(spec, name) is None}
        return own | chosen, spec.model_copy(update=unset)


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
