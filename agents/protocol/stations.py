"""The station's side of the protocol. Messages in, messages out.

    admit     read all that users have sent   send forward
    forward   read forward                    send forward, wave after wave
    grant                                     send grant
    close     read confirm                    send price, table, offsets and neighbour
    audit     read neighbour

One object steps all the stations of an actor. Nothing here lets one station see another's entries,
so a region behaves exactly like as many single stations.
"""

import numpy as np

from hetnet._agents.interface.calls import consult
from hetnet._agents.interface.policy import Policy
from hetnet._agents.interface.station_views import station_view
from hetnet._agents.protocol import station_mail
from hetnet._agents.protocol.admission import Admission
from hetnet._agents.protocol.station_grants import StationGrants
from hetnet._agents.state.situation import StationSituation
from hetnet._agents.state.station_records import StationRecords
from hetnet._agents.state.value_mail import Outbox
from hetnet._common.messages import Batch, Mail

_HIGHEST_PRICE = 1e30


class Stations:
    """A station knows its budget, its price, and what users and neighbours have sent it."""

    def __init__(self, records: StationRecords, policy: Policy) -> None:
        self._policy = policy
        self.records, self.grants = records, StationGrants(records, policy)
        self._admission: Admission | None = None

    def listen(self, now: StationSituation, mail: Mail) -> None:
        """Take in what needs no answer: measurements, and the policy's values."""
        self.records.note_hellos(now.round, mail)
        self.records.note_reports(now.round, mail)
        self.records.note_bids(now.round, mail)
        self.records.note_neighbours(mail)

    def admit(self, now: StationSituation, mail: Mail) -> list[Batch]:
        """Keep the requests that the policy puts first and that fit. Forward the rest."""
        records = self.records
        requests, asking = records.news(now.round, mail, "request", records.by_pair.request_sent)
        self._admission = Admission(records, self._policy, now, self.grants.room(now, asking))
        forwards = self._admission.admit(0, requests)
        records.by_station.demand[:] = self._admission.demand
        return forwards

    def forward(self, wave: int, mail: Mail) -> list[Batch]:
        """The same for the requests that other stations could not admit."""
        assert self._admission
        return self._admission.admit(wave, self.records.addressed(mail, "forward"))

    def grant(self, now: StationSituation) -> list[Batch]:
        """Offer blocks to the requests that were kept, and refuse those whose list has run out."""
        assert self._admission
        link, asked, granted = self._admission.answers()
        self._admission = None
        self.grants.offer(link[granted])
        return [station_mail.grant(now.round, self.records.links, link, asked, granted)]

    def settle(self, now: StationSituation, mail: Mail) -> None:
        """Turn confirmed offers into grants, free the rest, and share out spare blocks."""
        last_sent = self.records.by_pair.confirm_sent
        self.grants.settle(now, *self.records.news(now.round, mail, "confirm", last_sent))
        self.grants.share_blocks(now)

    def update(self, now: StationSituation) -> list[Batch]:
        """Let the policy set the next prices and the radios, and send its values."""
        records, outbox, working = self.records, Outbox(), now.budget_awake > 0
        if now.round and not records.rules.between_steps(now.round):
            records.forget_the_silent(now.round)
            # A station with no budget stands still.
            with records.policy_by_station.shielded(np.flatnonzero(~working)):
                price = consult(self._policy.update, station_view(records, now, outbox), working)
            np.copyto(records.price, np.clip(price, 0, _HIGHEST_PRICE), where=working)
            records.decide(outbox.decisions, working & ~now.stalled)
        sent = [station_mail.price(now, records, outbox)]
        if records.rules.has_neighbours:
            sent.append(station_mail.neighbour(now, records, outbox))
        if records.rules.values["table"]:
            sent.append(station_mail.neighbour_table(now, records, outbox))
        if records.decisions.offset_db:
            sent.append(station_mail.offsets(now, records))
        return sent

    def keep_candidate(self, round: int) -> None:
        """The candidate association of this round is the best so far, so it serves from now on."""
        self.grants.keep_candidate(round)
