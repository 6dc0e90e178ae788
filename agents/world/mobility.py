"""Hands users who have crossed into another actor's region over to it, with all they remember.

This is the world moving a phone, not a message between agents, so no fault touches it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hetnet._agents.protocol.user_records import UserRecords
from hetnet._common.arrays import Ints
from hetnet._common.messages import MIGRATION, Batch
from hetnet._common.packing import pack, unpack
from hetnet._common.timeline.roster import Roster


def emigrate(round: int, users: Roster, records: UserRecords, host_of_group: Ints) -> list[Batch]:
    """One message for each actor that takes any of these users over."""
    batches, host = [], host_of_group[users.group]
    for number in np.unique(host):
        party = users.take(host == number)
        content = np.frombuffer(pack([party.plain(), records.memories_of(party.number)]), np.uint8)
        head = {
            "sender": party.group[:1],
            "receiver": party.group[:1],
            "size": np.array([len(content)]),
        }
        batches.append(Batch.of(MIGRATION, round, 0, head, {"content": content}))
    return batches


def immigrants(mail: Batch | None) -> tuple[Sequence[Roster], Sequence[Any]]:
    """The users that other actors have sent, and their memories."""
    parts = np.split(mail.rows["content"], mail.start[1:-1]) if mail else []
    parties = [unpack(part.tobytes()) for part in parts]
    return [Roster.from_plain(users) for users, _ in parties], [memories for _, memories in parties]
