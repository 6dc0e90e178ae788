"""Reads the files that people have: site lists, users, tracks, measurements and GAP instances.

`formats/` turns any file into a `Sheet` of text columns, and `guesses` checks which holds what.
`meanings/` interprets them as stations and users, `levels/` as measurements and `tracks/` over
time. `load` joins the results, and `doubts` notes what is unlikely in them.
"""

from hetnet._common.readers.in_memory import from_arrays
from hetnet._common.readers.load import load_tables
from hetnet._common.readers.write import write_tables

__all__ = ["from_arrays", "load_tables", "write_tables"]
