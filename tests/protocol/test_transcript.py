"""One round of the paper's protocol, message by message. Read this to learn the protocol."""

import numpy as np

from hetnet._agents.hosting.router import Router
from hetnet._common.messages import OF_THE_WORLD, TO_GROUPS, TO_STATIONS
from tests.runs import on_matrix

# Everyone hears s0 best, and s0 has room for only two of the three.
RX_DBM = [[-80, -85, -95], [-80, -90, -95], [-80, -81, -84]]
BUDGET = [4, 3, 20]


def said(batch, message):
    head = {key: column[message] for key, column in batch.head.items()}
    part = slice(*batch.start[message : message + 2])
    rows = {key: column[part].tolist() for key, column in batch.rows.items()}
    sender = ("g" if batch.kind in TO_STATIONS else "s") + str(head["sender"])
    receiver = ("g" if batch.kind in TO_GROUPS else "s") + str(head["receiver"])
    users = [f"u{user}" for user in rows.get("user", ())]
    if batch.kind == "price":
        words = [f"{head['price']:g}"]
    elif batch.kind in ("request", "forward"):
        lists = zip(users, rows["station"], rows["blocks_needed"], strict=True)
        words = [f"{user}:s{station}x{blocks}" for user, station, blocks in lists]
    elif batch.kind == "grant":
        words = [
            f"{u}:{'yes' if ok else 'no'}" for u, ok in zip(users, rows["granted"], strict=True)
        ]
    else:
        words = users
    return " ".join([f"{sender} -> {receiver} {batch.kind}", *words])


def test_the_heaviest_request_is_forwarded_until_it_fits(monkeypatch):
    lines, route = [], Router._route

    def overheard(host, batches):
        for batch in batches:
            if batch.kind not in OF_THE_WORLD:
                lines.extend(said(batch, message) for message in range(len(batch)))
        return route(host, batches)

    monkeypatch.setattr(Router, "_route", overheard)
    settings = {"qos.gamma": 2, "policy.spare": False, "policy.max_rounds": 1}
    result = on_matrix(RX_DBM, BUDGET, "paper", settings)

    assert lines == [
        # Users introduce themselves to the stations that could serve them, and hear prices.
        "g0 -> s0 hello u0 u1 u2",
        "g0 -> s2 hello u2",
        "s0 -> g0 price 0",
        "s2 -> g0 price 0",
        # Each sends its sorted list, with the blocks it needs, to its first choice.
        "g0 -> s0 request u0:s0x2 u1:s0x1 u2:s0x3 u2:s2x7",
        # 2 + 1 + 3 blocks do not fit in 4, so the heaviest request moves down its list.
        "s0 -> s2 forward u2:s2x7",
        "s0 -> g0 grant u0:yes u1:yes",
        "s2 -> g0 grant u2:yes",
        "g0 -> s0 confirm u0 u1",
        "g0 -> s2 confirm u2",
        # The admitted load is within budget, so the multipliers stay at 0.
        "s0 -> g0 price 0",
        "s2 -> g0 price 0",
    ]
    assert result.users["station"].tolist() == ["s0", "s0", "s2"]
    assert np.array_equal(result.stations["load"], [3, 0, 7])
