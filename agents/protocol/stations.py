"""The station's side of the protocol. Messages in, messages out.

    admit     read hello, bid and request     send forward
    forward   read forward                    send forward, wave after wave
    grant                                     send grant
    close     read confirm                    send price and neighbour
    audit     read neighbour

One object steps all the stations of an actor. Nothing here lets one station see another's entries,
so a region behaves exactly like as many single stations.
"""

import numpy as np

from hetnet._agents.interface.calls import consult
from hetnet._agents.protocol import station_mail
from hetnet._agents.protocol.admission import Admission
from hetnet._agents.protocol.situation import StationSituation
from hetnet._agents.protocol.station_records import StationRecords
from hetnet._agents.protocol.station_seats import StationSeats
from hetnet._agents.protocol.value_mail import Outbox
from hetnet._common.messages import Batch, Mail

_HIGHEST_PRICE = 1e30


class Stations:
    """A station knows its budget, its price, and what users and neighbours have sent it."""

    def __init__(self, records: StationRecords) -> None:
        self.records, self.seats = records, StationSeats(records)
        self._admission: Admission | None = None

    def listen(self, now: StationSituation, mail: Mail) -> None:
        """Take in what needs no answer: measurements, and the policy's values."""
        self.records.note_hellos(now.round, mail)
        self.records.note_bids(now.round, mail)
        self.records.note_neighbours(mail)

    def admit(self, now: StationSituation, mail: Mail) -> list[Batch]:
        """Keep the requests that the policy puts first and that fit. Forward the rest."""
        requests, asking = self.records.news(now.round, mail, "request")
        self._admission = Admission(self.records, now, self.seats.room(now, asking))
        forwards = self._admission.admit(0, requests)
        self.records.by_station["demand"][:] = self._admission.demand
        return forwards

    def forward(self, wave: int, mail: Mail) -> list[Batch]:
        """The same for the requests that other stations could not admit."""
        assert self._admission
        return self._admission.admit(wave, self.records.addressed(mail, "forward"))

    def grant(self, now: StationSituation) -> list[Batch]:
        """Offer seats to the requests that were kept, and refuse those whose list has run out."""
        assert self._admission
        link, asked, granted = self._admission.answers()
        self._admission = None
        self.seats.offer(link[granted])
        return [station_mail.grant(now.round, self.records.links, link, asked, granted)]

    def settle(self, now: StationSituation, mail: Mail) -> None:
        """Turn confirmed offers into seats, free the rest, and share out spare blocks."""
        self.seats.settle(now, *self.records.news(now.round, mail, "confirm"))
        self.seats.share_blocks(now)

    def update(self, now: StationSituation) -> list[Batch]:
        """Let the policy set the next prices, and send them with its values."""
        records, outbox, working = self.records, Outbox(), now.budget > 0
        if now.round:
            records.forget_the_silent(now.round)
            # A station with no budget stands still.
            with records.policy_by_station.shielded(np.flatnonzero(~working)):
                price = consult(records.rules.policy.update, records.view(now, outbox), working)
            np.copyto(records.price, np.clip(price, 0, _HIGHEST_PRICE), where=working)
        return [
            station_mail.price(now, records, outbox),
            station_mail.neighbour(now, records, outbox),
        ]

    def keep_trial(self, round: int) -> None:
        """The trial association of this round is the best so far, so it serves from now on."""
        self.seats.keep_trial(round)
