"""Notes the columns that were not read although their names suggest that they matter."""

import re

from hetnet._common.readers import columns
from hetnet._common.readers.formats.sheet import Sheet

# By field, patterns for one word of a header.
_QOS = {
    "rate": r"(bit|data)?rate|demand|throughput|[kmg]?bps|[kmg]bits?",
    "outage_target": "outage|reliability",
    "class": "qos|qci|class|service",
    "gamma": "gamma",
}
_STATION = {
    "power_dbm": "e?irp|erp|(tx)?(power|pwr)",
    "height_m": "height|ht|hgt|agl",
    "azimuth_deg": "azim.*|az|azi|bearing",
    "carrier": "freq.*|(e|u|nr)?arfcn|carrier|channel",
    "blocks": "bandwidth|bw|p?rbs|blocks",
}
_HINTS = {
    "stations": _STATION,
    "users": _QOS,
    "tracks": _QOS,
    "measurements": {"rsrp": "rsrp", "carrier": _STATION["carrier"]} | _QOS,
}
_CAVEATS = {
    "power_dbm": " An EIRP includes the antenna's gain, which the tier adds again.",
    "blocks": " A bandwidth must be turned into blocks first.",
}


def note_ignored(sheet: Sheet) -> None:
    """Fields that were read from another column, or settled by `--column`, need no note."""
    settled = {*sheet.used.values(), *sheet.chosen}
    # A second column of levels is a cell that would have interfered.
    hints = {
        field: re.compile(pattern)
        for field, pattern in _HINTS[sheet.role].items()
        if field not in settled or field == "rsrp"
    }
    found: dict[str, list[str]] = {}
    for at, header in enumerate(sheet.grid.header):
        if at not in sheet.used:
            spaced = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", header[:200])
            words = re.findall("[a-z]+", spaced.lower())
            for field, pattern in hints.items():
                if any(map(pattern.fullmatch, words)):
                    found.setdefault(field, []).append(header)
                    break
    for field, headers in found.items():
        remedy = f'To read it as {field}: --column "{field}={headers[0]}".'
        if field == "rsrp":
            remedy = "A neighbour is read from a pair of columns such as N1_PCI and N1_RSRP."
        sheet.note(f"ignored {columns.listing(headers, 5)}. {remedy}{_CAVEATS.get(field, '')}")
