"""SUMO's floating car data, as rows: one for each vehicle or person in each time step."""

import re

from hetnet._common.readers.formats.grid import Grid
from hetnet._common.readers.formats.xml_stream import XmlRows

FORMAT = "SUMO FCD"
ELEMENT = "element"  # the column that says "vehicle" or "person"
_FOR_FILTERS = ("type", "lane", "edge")
_GEO = re.compile(r"""<fcd-output\.geo\s+value=["'](?i:true|1|yes|on|x|t)["']""")


def open_fcd(path: str, text: str) -> Grid:
    """The fact `coordinates` is what the header comment says of x and y, if there is one."""
    header = ["user", "time_s", "x", "y", ELEMENT, *_FOR_FILTERS]
    nobody = "no time step has a vehicle or a person. Check the simulation."
    return _FcdRows(path).grid(text, header, if_empty=nobody)


class _FcdRows(XmlRows):
    def __init__(self, path: str) -> None:
        super().__init__(path, FORMAT)
        self.time = ""
        self.has_containers = False
        self.parser.StartElementHandler = self._start
        self.parser.CommentHandler = self._comment

    def _comment(self, text: str) -> None:
        if "<fcd-output" in text:
            self.facts["coordinates"] = "degrees" if _GEO.search(text) else "metres"

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if name in ("vehicle", "person"):
            try:
                row = [attributes["id"], self.time, attributes["x"], attributes["y"], name]
            except KeyError as absent:
                raise self.error(
                    f"this {name} has no {absent.args[0]}. "
                    "Run SUMO again with x and y among --fcd-output.attributes."
                ) from None
            if not self.time:
                raise self.error(f'this {name} is in no <timestep time="...">. Add the time.')
            row += [attributes.get(extra, "") for extra in _FOR_FILTERS]
            self.add(self.parser.CurrentLineNumber, row)
        elif name == "timestep":
            self.time = attributes.get("time", "")
        elif name == "container" and not self.has_containers:
            self.has_containers = True
            self.notes.append("left out the containers: only vehicles and persons are users.")
