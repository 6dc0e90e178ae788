"""The long tables of a run over time, `events.csv` and `station_steps.csv`.

They come in a part for each step, so that the whole need never be in memory.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hetnet._common.network import Network
from hetnet._common.timeline.changes import CAUSES, EVENTS
from hetnet._coordinator.events import Event, Step
from hetnet._result_tables import Columns, joined

_OF_STATIONS = "users", "load", "activity", "watts", "needed", "budget", "rate_mbps", "asleep"


def _events(network: Network, steps: Iterable[Step]) -> Iterator[Columns]:
    assert network.timeline
    names, kinds, causes = (
        np.array(it, object) for it in ([*network.stations.names, ""], EVENTS, CAUSES)
    )
    for step in steps:
        yield {
            "time_s": step.event_time_s.round(9),
            "user": np.array(network.timeline.names(step.event_user), object),
            "event": kinds[step.event_kind],
            "from": names[step.event_from],
            "to": names[step.event_to],
            "cause": causes[step.event_cause],
        }


def _station_steps(network: Network, steps: Iterable[Step]) -> Iterator[Columns]:
    names = np.array(network.stations.names, object)
    for step in steps:
        figures = {name: getattr(step, f"station_{name}") for name in _OF_STATIONS}
        yield {"time_s": np.full(len(names), step.time_s), "station": names, **figures}


class LongTable(NamedTuple):
    """Its columns, and how it is made."""

    columns: tuple[str, ...]
    made: Callable[[Network, Iterable[Step]], Iterator[Columns]]

    def parts(self, network: Network, events: Iterable[Event]) -> Iterator[Columns]:
        """From a run's events."""
        return self.made(network, (event for event in events if isinstance(event, Step)))

    def whole(self, network: Network, events: Iterable[Event]) -> Columns:
        """The parts as one."""
        return joined(list(self.parts(network, events)), self.columns)


LONG_TABLES = {
    "events": LongTable(("time_s", "user", "event", "from", "to", "cause"), _events),
    "station_steps": LongTable(("time_s", "station", *_OF_STATIONS), _station_steps),
}
