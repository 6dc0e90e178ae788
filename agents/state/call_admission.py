"""What stations do for calls, whatever the policy.

Calls in progress come before new ones, and a call is never pushed off the station that has it. New
calls are taken in the order of their arrival, each with the room that there was at that instant.
So a station blocks as a loss system in continuous time does, whatever the length of a step.
"""

import numpy as np

from hetnet._agents.state.station_links import StationLinks
from hetnet._common.arrays import Bools, Floats, Ints, starts_of
from hetnet._common.timeline.clock import Clock

ARRIVED, ENDS = range(2)  # the columns of `call_s`


class CallAdmission:
    """Remembers the calls that have ended since the last step."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._step = clock, -1
        self._ended: Floats = np.zeros((3, 0))  # station, time, blocks

    def note_ended(self, round: int, links: StationLinks, grants: Ints) -> None:
        """These grants' users are no longer in the stations' lists."""
        step = self._clock.step_of(round)
        if step != self._step:
            self._step, self._ended = step, np.zeros((3, 0))
        ends_s = links.call_s[grants, ENDS] if len(grants) else np.zeros(0)
        ended = np.array([links.station[grants], ends_s, links.blocks_needed[grants]])
        self._ended = np.hstack((self._ended, ended[:, ends_s < self._clock.time_s(step)]))

    def priority(
        self, round: int, links: StationLinks, link: Ints, granted: Bools, by_policy: Floats
    ) -> Floats:
        """The policy's priority only orders calls in progress that have the same standing."""
        clock, by_policy = self._clock, np.clip(by_policy, -1e15, 1e15)
        since_s = self._arrived_s(links, link) - clock.time_s(clock.step_of(round) - 1)
        in_progress = 2 + 3 * granted + by_policy / (1 + abs(by_policy))
        return np.where(since_s > 0, -since_s, in_progress)

    def since_freed(self, round: int, links: StationLinks, link: Ints) -> Ints:
        """For each link: the blocks at its station that were freed only after its call arrived."""
        freed = np.zeros(len(link), np.int64)
        if self._step != self._clock.step_of(round) or not self._ended.size:
            return freed
        arrived_s = self._arrived_s(links, link)
        new = np.flatnonzero(arrived_s > self._clock.time_s(self._step - 1))
        # Complex numbers sort by their real part first.
        station, ends_s, blocks = self._ended
        order = np.lexsort((ends_s, station))
        key, total = (station + 1j * ends_s)[order], starts_of(blocks[order].astype(np.int64))
        own = links.station[link[new]]
        first = np.searchsorted(key, own + 1j * arrived_s[new], "right")
        freed[new] = total[np.searchsorted(key.real, own, "right")] - total[first]
        return freed

    @staticmethod
    def _arrived_s(links: StationLinks, link: Ints) -> Floats:
        return links.call_s[link, ARRIVED] if len(link) else np.zeros(0)
