"""The user's side of the protocol. Messages in, messages out.

    request   rank the links     send hello, bid and request
    confirm   read grant         send confirm
    audit     read price

One object steps all the user groups of an actor. Each knows only its own users' links, and what
stations have told it.
"""

import numpy as np

from hetnet._agents.interface.calls import consult
from hetnet._agents.protocol import user_mail
from hetnet._agents.protocol.rules import TRIAL
from hetnet._agents.protocol.situation import UserSituation
from hetnet._agents.protocol.user_records import UserRecords
from hetnet._agents.protocol.user_seats import UserSeats
from hetnet._agents.protocol.value_mail import Outbox
from hetnet._common.messages import Batch, Mail

_LAST_RESORT = -1e300


class UserGroups:
    """A user gives up a seat only for an answer. If a message is lost, it keeps what it has."""

    def __init__(self, records: UserRecords) -> None:
        self.records, self.seats = records, UserSeats(records)

    def hello(self, now: UserSituation) -> list[Batch]:
        """Send measurements to each station that lacks them, or that may have lost them."""
        return [user_mail.hello(now, self.records, self.records.uninformed(now))]

    def request(self, now: UserSituation) -> list[Batch]:
        """Let the policy rank the links and send its values. Then ask for seats."""
        records, seats, outbox = self.records, self.seats, Outbox()
        seats.leave(now.away)
        audible = records.audible(now)
        index = consult(records.rules.policy.rank, records.view(now, outbox), audible)
        sent = [*self.hello(now), user_mail.bid(now, records, outbox)]
        if not now.plan.admits:
            return sent
        if records.rules.calls:
            # A call in progress stays where it is unless another station takes it.
            index[seats.holds(TRIAL) & (index == -np.inf)] = _LAST_RESORT
        # A seat that the policy no longer lists is given up; one at a silent station is not.
        seats.give_up(audible & (index == -np.inf))
        index[~audible] = -np.inf
        request, first_choice = user_mail.request(now, records.links, index, seats.stations_held())
        seats.await_answers(index, first_choice, audible)
        return [*sent, request]

    def confirm(self, now: UserSituation, mail: Mail) -> list[Batch]:
        """Take the seats that were granted, and tell stations which seats users now hold."""
        concerned = self.seats.stations_concerned()
        if "grant" in mail:
            grants, answering = self.records.fresh_grants(now, mail["grant"])
            concerned[answering] = True
            self.seats.take_answers(now.round, grants)
        return [user_mail.confirm(now.round, self.records, concerned)]

    def hear_prices(self, round: int, mail: Mail) -> None:
        """Note the new prices, and the policy's values that came with them."""
        if "price" in mail:
            self.records.note_prices(round, mail["price"])

    def keep_trial(self) -> None:
        """The trial association is the best so far, so it serves from now on."""
        self.seats.keep_trial()
