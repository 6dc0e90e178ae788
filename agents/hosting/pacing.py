"""How hosts keep in step without the coordinator.

A host's round is a generator. It yields the packets to send and the hosts whose next packet it
needs, and the backend resumes it when those are in. Between two hosts packets keep their order.

Mostly a host swaps one packet with each neighbour, empty if there is nothing to say, and goes on
as soon as it has theirs. But neighbours cannot tell when waves without a limit have died down,
nor find each other in the first place. That mail goes through one host, the relay.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

from hetnet._common.messages import Batch
from hetnet._common.packing import pack, unpack

ByHost: TypeAlias = dict[int, list[Batch]]


class Packet(NamedTuple):
    """Mail by the host that it is for. From the relay, a packet with none ends the waves."""

    mail: ByHost
    wave: int = 0

    def packed(self) -> bytes:
        """For another process."""
        mail = {host: [batch.plain() for batch in batches] for host, batches in self.mail.items()}
        return pack([mail, self.wave])

    @classmethod
    def unpacked(cls, packed: bytes) -> "Packet":
        """From another process."""
        mail, wave = unpack(packed)
        return cls({host: [Batch(*it) for it in plain] for host, plain in mail.items()}, wave)


class Exchange(NamedTuple):
    """What a host sends before it waits, and whom it waits for."""

    sent: dict[int, Packet]
    awaited: list[int]


Returned = TypeVar("Returned")
Paced: TypeAlias = Generator[Exchange, list[Packet], Returned]
# Takes a wave's number and its mail, and gives the mail of the next.
Wave: TypeAlias = Callable[[int, list[Batch]], ByHost]


def swap(
    me: int, mail: ByHost, receivers: Iterable[int], senders: Iterable[int]
) -> Paced[list[Batch]]:
    """Send one packet to each receiver, and return this host's mail from itself and the senders."""
    own = mail.pop(me, [])
    sent = {host: Packet({host: mail.pop(host, [])}) for host in sorted(receivers)}
    assert not mail, "there is mail for a host that does not expect any"
    packets = yield Exchange(sent, sorted(senders))
    return own + [batch for packet in packets for batch in packet.mail[me]]


def relayed(
    me: int, relay: int, hosts: Iterable[int], mail: ByHost, act: Wave, last_wave: int | None
) -> Paced[None]:
    """Have `hosts` act on waves of mail until there is none. Only those that get any are called."""
    if me == relay:
        yield from _relay(me, sorted(set(hosts) - {me}), mail, act, last_wave)
        return
    while True:
        # Its own mail stays here, and the relay only learns that there is some.
        own = mail.get(me, [])
        packet = Packet({host: [] if host == me else batches for host, batches in mail.items()})
        (answer,) = yield Exchange({relay: packet}, [relay])
        if answer.mail:
            mail = act(answer.wave, own + answer.mail[me])
        if not answer.mail or answer.wave == last_wave:
            return


def _relay(
    me: int, others: list[int], mail: ByHost, act: Wave, last_wave: int | None
) -> Paced[None]:
    called, wave = others, 0
    while True:
        packets = yield Exchange({}, called)
        pooled: ByHost = defaultdict(list)
        for part in (mail, *(packet.mail for packet in packets)):
            for host, batches in part.items():
                pooled[host] += batches
        wave += 1
        ends = not pooled or wave == last_wave
        called = [host for host in others if host in pooled]
        sent = dict.fromkeys(others if ends else (), Packet({}))
        yield Exchange(sent | {host: Packet({host: pooled[host]}, wave) for host in called}, [])
        mail = act(wave, pooled[me]) if me in pooled else {}
        if ends:
            return


def play_together(rounds: Sequence[Paced[Returned]]) -> list[Returned]:
    """Play the rounds of hosts that share a process, each until it has to wait for another."""
    queued: dict[tuple[int, int], deque[Packet]] = defaultdict(deque)
    waiting: dict[int, list[int] | None] = dict.fromkeys(range(len(rounds)))
    returned: dict[int, Returned] = {}
    while waiting:
        ready = [me for me in waiting if all(queued[it, me] for it in waiting[me] or ())]
        assert ready, "the hosts wait for each other"
        for me in ready:
            senders = waiting.pop(me)
            packets: Any = None if senders is None else [queued[it, me].popleft() for it in senders]
            try:
                sent, waiting[me] = rounds[me].send(packets)
            except StopIteration as end:
                returned[me] = end.value
                continue
            for receiver, packet in sent.items():
                queued[me, receiver].append(packet)
    return [returned[me] for me in range(len(rounds))]
