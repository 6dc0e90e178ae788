"""The monitor without a terminal: one line for each thing worth keeping in a log."""

import math
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
from rich.console import Console

from hetnet._common.arrays import Bools
from hetnet._common.plain_text import counted, printable
from hetnet._common.timeline.clock import Clock
from hetnet._common.units import in_watts
from hetnet._coordinator.events import (
    ActorHealth,
    Closing,
    Event,
    FaultMark,
    Opening,
    Progress,
    Round,
    Sighting,
    Step,
)
from hetnet._coordinator.monitor.figures import (
    amount,
    at_moment,
    in_full,
    lapse,
    percent,
    population,
    window,
)
from hetnet._coordinator.verdict import in_a_word

# By field: the word for it.
_OF_A_ROUND = {name: name for name in ("handovers", "forwards", "messages", "dropped", "lost")}
_OF_A_ROUND |= {"noise_misses": "noise misses", "violations": "VIOLATIONS"}
_OF_STEPS = {"handovers": "handovers", "forced_handovers": "of them forced", "dropped": "drops"}
_OF_STEPS |= {"link_failures": "link failures", "handover_failures": "handover failures"}
_OF_STEPS |= {"blocked": "refused", "lost": "lost", "violations": "VIOLATIONS"}
_MOST_NAMED = 4
_LONGEST_QUIET_S = 10.0  # where rounds are slow, none is passed over for longer


class PlainLines:
    """A listener that prints as events arrive. Long runs get fewer and fewer lines."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._opening: Opening
        self._stage = ""
        self._noted: set[str] = set()
        self._actor_names: list[str] = []
        self._station_names: list[str] = []
        self._asleep: Bools = np.zeros(0, bool)
        self._actor_states: dict[int, str] = {}
        self._fault_edges: set[int] = set()
        self._unprinted: Round | Step | None = None
        self._clock: Clock | None = None
        self._so_far: Counter[str] = Counter()
        self._sighting = Sighting()
        self._said_at = time.monotonic()

    def __call__(self, event: Event) -> None:
        """Print the event's line, if it earns one."""
        if isinstance(event, Round) and event.asleep is not None:
            self._asleep = event.asleep
        match event:
            case Progress() if event.stage != self._stage:
                self._stage = event.stage
                self.catch_up()
                self.say(f"{event.stage} ...")
            case Opening():
                self._opening, self._actor_names = event, event.actor_names
                self._station_names = event.station_names
                self._clock, self._so_far, self._actor_states = event.clock, Counter(), {}
                self.say(
                    f"{event.policy} on {event.backend}: {population(event)}, "
                    f"{counted(len(event.station_names), 'station')}, {event.problem}"
                )
                self._note(event.notes)
            case FaultMark():
                self._fault_edges |= {event.first, (event.last or event.first) + 1}
                self.say(f"fault, {window(event, self._clock)}: {event.spec}")
            case ActorHealth() if event.state != self._actor_states.get(event.actor, "up"):
                self._actor_states[event.actor] = event.state
                names = dict(enumerate(self._actor_names))
                name = names.get(event.actor, event.actor)
                self.say(f"actor {name} is {event.state} {at_moment(event.round, self._clock)}")
            case Round() if not self._clock:
                self._unprinted = event
                every = 1 if event.round <= 5 else 10 if event.round <= 200 else 100
                news = event.violations or event.round in self._fault_edges
                if news or event.round % every == 0 or self._overdue():
                    self.catch_up()
            case Step():
                self._take_step(event)
            case Sighting():
                self._take_sighting(event)
            case Closing():
                self.catch_up()
                self._note(event.summary.get("notes", ()))
                self.say(in_a_word(event.summary))

    def say(self, line: str) -> None:
        """Print one line as it is, as far as the output's encoding can."""
        encoding, self._said_at = self._console.encoding, time.monotonic()
        with suppress(BrokenPipeError):  # a reader that leaves early must not end the run
            text = printable(line).encode(encoding, "replace").decode(encoding)
            print(text, file=self._console.file, flush=True)

    def _overdue(self) -> bool:
        return time.monotonic() - self._said_at > _LONGEST_QUIET_S

    def _take_sighting(self, now: Sighting) -> None:
        before, self._sighting = self._sighting, now
        if now.silent_s and not before.silent_s:
            news = f"no sign of life for {lapse(now.silent_s)}"
        elif (now.paused, bool(now.silent_s)) != (before.paused, bool(before.silent_s)):
            news = "the run is paused" if now.paused else "the run goes on"
        else:
            return
        self.catch_up()
        self.say(news)

    def _note(self, notes: Sequence[str]) -> None:
        for note in notes:
            if note not in self._noted:
                self.say(f"note: {note}")
        self._noted.update(notes)

    def _take_step(self, step: Step) -> None:
        assert self._clock is not None
        number = self._clock.step_of(step.round)
        # A baseline that overloads stations does so at every step, which is news only once.
        news = step.violations > 0 and not self._so_far["violations"]
        news |= any(self._clock.step_of(round) == number for round in self._fault_edges)
        news |= step.stations_asleep > 0 and not self._so_far["stations_asleep"]
        self._unprinted = step
        self._so_far["stations_asleep"] += step.stations_asleep
        self._so_far.update({name: getattr(step, name) or 0 for name in _OF_STEPS})
        news |= self._overdue()
        if news or number < 5 or number % 10 ** max(len(str(number // 2)) - 1, 1) == 0:
            self.catch_up()

    def catch_up(self) -> None:
        """Print the latest round or step, if it was passed over."""
        totals, self._unprinted = self._unprinted, None
        if totals is None:
            return
        if isinstance(totals, Step):
            when, counts = f"time {in_full(totals.time_s):>3} s", _counts(self._so_far, _OF_STEPS)
            counts[:1] = [f"so far: {first}" for first in counts[:1]]
        else:
            when, counts = f"round {totals.round:>3}", _counts(vars(totals), _OF_A_ROUND)
        parts = [when, f"objective {amount(totals.objective)}"]
        share = self._opening.gap(totals.objective, totals.bound, totals.served)
        if totals.bound is not None and not math.isnan(share):
            parts += [f"bound {amount(totals.bound)}", f"gap {percent(share)}"]
        parts.append(f"served {totals.served}/{totals.present}")
        if totals.qos_met not in (None, totals.served):
            parts.insert(1, f"QoS met {totals.qos_met}/{totals.present}")
        if len(asleep := np.flatnonzero(self._asleep)):
            names = " ".join(self._station_names[station] for station in asleep[:_MOST_NAMED])
            more = len(asleep) - _MOST_NAMED
            parts += [in_watts(totals.watts)] if totals.watts is not None else []
            parts.append(f"asleep: {names}" + f" and {more:,} more" * (more > 0))
        self.say("  ".join(parts + counts))


def _counts(counts: Mapping[str, int], words: dict[str, str]) -> list[str]:
    return [f"{word} {counts[name]}" for name, word in words.items() if counts[name]]
