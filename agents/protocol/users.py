"""The user's side of the protocol. Messages in, messages out.

    request   rank the links     send hello, report, bid and request
    confirm   read grant         send confirm
    audit     read price, table and offsets

One object steps all the user groups of an actor. Each knows only its own users' links, and what
stations have told it.
"""

import numpy as np

from hetnet._agents.interface.calls import consult
from hetnet._agents.interface.policy import Policy
from hetnet._agents.interface.user_view import user_view
from hetnet._agents.protocol import user_mail
from hetnet._agents.protocol.user_grants import UserGrants
from hetnet._agents.state.rules import CANDIDATE
from hetnet._agents.state.situation import UserSituation
from hetnet._agents.state.user_records import UserRecords
from hetnet._agents.state.value_mail import Outbox
from hetnet._common.arrays import Ints
from hetnet._common.messages import Batch, Mail

_LAST_RESORT = -1e300


class UserGroups:
    """A user gives up a grant only for an answer. If a message is lost, it keeps what it has."""

    def __init__(self, records: UserRecords, policy: Policy) -> None:
        self._policy = policy
        self.records, self.grants = records, UserGrants(records)

    def hello(self, now: UserSituation) -> list[Batch]:
        """Send measurements to each station that lacks them, or that may have lost them."""
        return [user_mail.hello(now, self.records, self.records.uninformed(now))]

    def request(self, now: UserSituation) -> list[Batch]:
        """Let the policy rank the links and send its values. Then ask for blocks."""
        records, grants, outbox = self.records, self.grants, Outbox()
        grants.leave(now.away)
        audible = records.audible(now)
        index = consult(self._policy.rank, user_view(records, now, outbox), audible)
        sent = [*self.hello(now), user_mail.bid(now, records, outbox)]
        if not (now.plan.admits and now.plan.asks):
            if now.plan.admits:
                grants.expect_late_answers(np.where(audible, index, -np.inf))
            return sent
        if records.rules.coupled and now.round > 1:
            sent.append(user_mail.report(now, records))
        if now.pinned is not None:
            unlisted, links = np.flatnonzero(now.pinned & (index == -np.inf)), records.links
            cost = records.by_pair.price[links.pair[unlisted]] * links.blocks_needed[unlisted]
            index[unlisted] = links.value[unlisted] - cost
        if records.rules.calls:
            # A call in progress stays where it is unless another station takes it.
            index[grants.holds(CANDIDATE) & (index == -np.inf)] = _LAST_RESORT
        if now.gate:
            triggered_at = outbox.triggered_at
            if now.pinned is not None:  # an action is given as the tick begins
                triggered_at = np.where(
                    now.pinned, -np.inf, np.nan if triggered_at is None else triggered_at
                )
            index = now.gate(np.where(audible, index, -np.inf), audible, triggered_at)
        # A grant that the policy no longer lists is given up; one at a silent station is not.
        grants.give_up(audible & (index == -np.inf))
        held = grants.stations_held()
        if now.barred is not None:
            grants.drop(now.barred)
        index[~audible] = -np.inf
        request, first_choice = user_mail.request(now, records.links, index, held)
        grants.await_answers(index, first_choice, audible)
        return [*sent, request]

    def confirm(self, now: UserSituation, mail: Mail) -> list[Batch]:
        """Take up the offers, and tell stations which grants users now hold."""
        concerned = self.grants.stations_concerned()
        if "grant" in mail:
            grants, answering = self.records.fresh_grants(now, mail["grant"])
            concerned[answering] = True
            self.grants.take_answers(now.round, grants)
            if now.patient and self.records.rules.calls:
                self.grants.end_refused_calls(now.round, grants)
        if now.barred is not None:  # a late answer, or a round in which nobody asks
            self.grants.drop(now.barred)
        return [user_mail.confirm(now.round, self.records, concerned)]

    def hear_prices(self, round: int, mail: Mail) -> None:
        """Note the new prices, and the policy's values that came with them."""
        if "price" in mail:
            self.records.note_prices(round, mail["price"])
        self.records.note_tables(mail)

    def sense(self, station: Ints, blocks: Ints) -> None:
        """Each user notices where its data comes from, or that none does."""
        self.records.by_user.station[:], self.records.by_user.blocks[:] = station, blocks

    def keep_candidate(self) -> None:
        """The candidate association is the best so far, so it serves from now on."""
        self.grants.keep_candidate()
