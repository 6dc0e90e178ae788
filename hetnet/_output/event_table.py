"""The events of a run over time, as the rows of `events.csv`."""

from collections.abc import Iterable, Iterator

import numpy as np

from hetnet._common.arrays import Array, Ints
from hetnet._common.network import Network
from hetnet._common.timeline.changes import EVENTS
from hetnet._coordinator.events import Event, Step
from hetnet._result_tables import Columns, joined

EVENT_COLUMNS = ("time_s", "user", "event", "from", "to")


def event_rows(network: Network, events: Iterable[Event]) -> Iterator[Columns]:
    """A part of the table for each step, so that the whole need never be in memory."""
    assert network.timeline
    names, kinds = network.stations.names, np.array(EVENTS, object)

    def stations(numbers: Ints) -> Array:
        return np.array([names[k] if k >= 0 else "" for k in numbers.tolist()], object)

    for step in events:
        if isinstance(step, Step) and len(step.event_user):
            yield {
                "time_s": np.full(len(step.event_user), step.time_s),
                "user": np.array(network.timeline.names(step.event_user), object),
                "event": kinds[step.event_kind],
                "from": stations(step.event_from),
                "to": stations(step.event_to),
            }


def whole_table(parts: Iterable[Columns]) -> Columns:
    """The parts as one."""
    nothing = {name: np.zeros(0, float if name == "time_s" else object) for name in EVENT_COLUMNS}
    return joined([nothing, *parts], EVENT_COLUMNS)
