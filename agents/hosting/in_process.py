"""Plays a round on hosts that share a process, each until it has to wait for another."""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any

from hetnet._agents.hosting.host import Host
from hetnet._agents.hosting.orders import Order, Report
from hetnet._agents.hosting.pacing import Parcel


def play_together(hosts: Sequence[Host], order: Order) -> list[Report]:
    """Each host's report."""
    rounds = [host.play(order) for host in hosts]
    queued: dict[tuple[int, int], deque[Parcel]] = defaultdict(deque)
    waiting: dict[int, list[int] | None] = dict.fromkeys(range(len(hosts)))
    reports: dict[int, Report] = {}
    while waiting:
        ready = [me for me in waiting if all(queued[it, me] for it in waiting[me] or ())]
        assert ready, "the hosts wait for each other"
        for me in ready:
            senders = waiting.pop(me)
            parcels: Any = None if senders is None else [queued[it, me].popleft() for it in senders]
            try:
                sent, waiting[me] = rounds[me].send(parcels)
            except StopIteration as end:
                reports[me] = end.value
                continue
            for receiver, parcel in sent.items():
                queued[me, receiver].append(parcel)
    return [reports[me] for me in range(len(hosts))]
