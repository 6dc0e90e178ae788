"""The users of one host as they really are, whoever decides for them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hetnet._agents.state.rules import Rules
from hetnet._common import keyed, qos
from hetnet._common.actions import Actions
from hetnet._common.arrays import Array, Bools, Floats, Ints, segment_of
from hetnet._common.conditions import Conditions
from hetnet._common.outcome import AWAY, INTERRUPTED, NO_LINK, NO_ROOM, STATION_DOWN, Outcome
from hetnet._common.population import AS_PLANNED, Links, Population, Radios, Users
from hetnet._common.radio.coupling import Coupling
from hetnet._common.radio.meter import RadioUsers
from hetnet._common.timeline.connections import Connections
from hetnet._common.timeline.presence import Headcount, Presence
from hetnet._common.timeline.settling import Served, Settled
from hetnet._common.timeline.timeline import Snapshot, Timeline
from hetnet._common.timeline.user_states import UserStates


class LabelledLinks(NamedTuple):
    """Some users' links, and what stands for each of those users in results."""

    label: Ints
    links: Links


class Region:
    """In a snapshot its users are the population's. Over time they are whoever is in its groups.

    Arrays are by user. Links are measured when they are first asked for.
    """

    def __init__(
        self, population: Population, groups: Ints, group_sizes: Ints, timeline: Timeline | None
    ) -> None:
        self.groups, self._timeline, self.residents = groups, timeline, population.users()
        self._presence: Presence | None = None
        self.activity: Floats | None = None  # by station, if interference follows the load
        self._coupling: tuple[Radios, Coupling] | None = None
        self._latest: tuple[Radios, Floats | None, Links] | None = None
        self._in_reach: Bools | None = None  # who has a link when every radio is as planned
        group = np.repeat(groups, group_sizes[groups])
        self._look_at(population, self.residents.number, self.residents.row, group)

    def begin(self, state: Any = None) -> None:
        """Go back to before the first step, or to a checkpoint."""
        if self._timeline:
            self._presence = Presence(self._timeline, self.groups, self.residents)
            if state:
                self._presence.restore(state)
            self.welcome([])

    def state(self) -> Any:
        """For a checkpoint."""
        return self._presence and self._presence.state()

    def advance(self) -> tuple[UserStates, Headcount]:
        """As `Presence.advance`. `welcome` must follow."""
        assert self._presence
        return self._presence.advance()

    def welcome(self, newcomers: Sequence[UserStates]) -> None:
        """Take over the users who have come from other regions."""
        assert self._presence and self._timeline
        self._presence.welcome(newcomers)
        users = self._presence.states
        label = self._timeline.labels(users)
        self._look_at(self._presence.snapshot, users.number, label, users.group)

    def settle(self, served: Served, world: Conditions) -> tuple[Headcount, Settled]:
        """As `Settling.settle`."""
        assert self._presence
        settled = self._presence.settling.settle(served, world.away[self.group], world.delayed)
        return Headcount.of(self.number), settled

    @property
    def connections(self) -> Connections | None:
        """If handovers take time."""
        return self._presence.settling.connections if self._presence else None

    def conclude(self, world: Conditions, granted: Ints, refused: Bools) -> Bools:
        """As `Connections.conclude`."""
        assert self.connections and self._timeline
        links, timeout_s = self.links(world.radios), self._timeline.timeout_s
        return self.connections.conclude(links, world.alive, granted, refused, timeout_s)

    def with_mean_rates(self, outcome: Outcome) -> Outcome:
        """Over time: with each user's mean rate, and with the users whose tracks have ended."""
        if not (self._presence and self._timeline):
            return outcome
        timeline, ended = self._timeline, self._presence.ended
        outcome = replace(outcome, mean_rate=self._presence.states.mean_rate)
        if not len(ended):
            return outcome
        absent = Outcome.absent(Snapshot(timeline, ended, 0).users(), timeline.home_groups(ended))
        return Outcome.join([outcome, replace(absent, mean_rate=ended.mean_rate)])

    def users(self) -> Users:
        """With their names."""
        return self.population.users() if self._presence else self.residents

    @property
    def attached(self) -> Ints:
        """The station when the last step ended, or -1."""
        if self._presence:
            return self._presence.states.station
        return np.broadcast_to(-1, len(self.number))

    @property
    def call_s(self) -> Floats | None:
        """When each call arrived and when it ends, if users are calls."""
        if not (self._presence and self._presence.timeline.calls):
            return None
        return np.column_stack((self._presence.states.arrived_s, self._presence.states.ends_s))

    def links(self, radios: Radios) -> Links:
        """The usable ones. If interference follows the load, the candidates as they are now."""
        latest, activity = self._latest, self.activity
        if latest is None or latest[0] != radios or latest[1] is not activity:
            links = (
                self.population.measure(radios)
                if activity is None
                else self.coupling(radios).links(activity)
            )
            latest = self._latest = radios, activity, links
            if radios == AS_PLANNED and activity is None and not self.connections:
                self._in_reach = np.diff(links.start) > 0
        return latest[2]

    def coupling(self, radios: Radios) -> Coupling:
        """Only if interference follows the load."""
        assert isinstance(self.population, RadioUsers)
        radios = replace(radios, dormant=())
        if self._coupling is None or self._coupling[0] != radios:
            self._coupling = radios, self.population.couple(radios)
        return self._coupling[1]

    def labelled_links(self, world: Conditions, strongest: int) -> LabelledLinks:
        """For results: the usable ones, and each user's `strongest` best."""
        population, radios = self.population, world.radios.on_air()
        if self.activity is None:
            return LabelledLinks(self.label, population.measure(radios, strongest))
        assert isinstance(population, RadioUsers)
        return LabelledLinks(self.label, population.measure_at(self.activity, radios, strongest))

    def misjudged(self, links: Links, world: Conditions, rules: Rules) -> Links:
        """These links as their users measure them under the `noise` faults."""
        owner, demand, seed = segment_of(links.start), rules.demand, rules.seed
        error_db = np.zeros(len(owner))
        for scheduled in world.noise:
            hit = np.ones(len(owner), bool)
            if scheduled.groups is not None:
                hit &= np.isin(self.group[owner], scheduled.groups)
            if scheduled.stations is not None:
                hit &= np.isin(links.station, scheduled.stations)
            draws = keyed.normal(seed, scheduled.fault.spec, self.number[owner], links.station)
            error_db += hit * scheduled.fault.amount("sigma_db") * draws
        curve = qos.amplified(links.curve, error_db)
        needed = np.where(error_db == 0, links.blocks_needed, demand.blocks_needed(curve))
        believed = demand.link_value(curve, needed, rules.stations.budget[links.station])
        value = np.where(error_db == 0, links.value, believed)
        rx_mw = links.rx_mw * 10 ** (error_db / 10)
        return Links(links.start, links.station, needed, value, curve, rx_mw)

    def pins(self, actions: Actions, links: Links) -> tuple[Bools, Bools]:
        """By link: whether its user has been told to ask this station, and whether another."""
        told = np.repeat(actions.station.at(self.label, -1), np.diff(links.start))
        return told == links.station, (told >= 0) & (told != links.station)

    def if_unserved(self, world: Conditions, rules: Rules) -> Ints:
        """The status that each user has if no station takes it."""
        links, demand = self.links(world.radios), rules.demand

        def reached(links: Links) -> Bools:
            owner = segment_of(links.start)[demand.fits(links, rules.stations.budget)]
            return np.bincount(owner, minlength=len(self.number)) > 0

        if self.activity is not None:
            planned = (
                self.coupling(AS_PLANNED).links(self.activity) if world.radios.silent else links
            )
            self._in_reach = reached(planned)
        elif self._in_reach is None:
            self._in_reach = reached(self.population.measure())
        status = np.where(self._in_reach | reached(links), STATION_DOWN, NO_LINK)
        usable = demand.fits(links, world.budget)
        if world.actions.station:
            told = world.actions.station.at(self.label, -1).astype(np.int64)
            status[told >= 0] = np.where(world.budget[told[told >= 0]], NO_LINK, STATION_DOWN)
            usable &= ~self.pins(world.actions, links)[1]
        status[segment_of(links.start)[usable]] = NO_ROOM
        if self.connections:
            status[self.connections.interrupted] = INTERRUPTED
        status[world.away[self.group]] = AWAY
        return status

    def with_best_links(self, outcome: Outcome, users: Users, world: Conditions) -> Outcome:
        """With each user's best link among the stations that are on air."""
        radios = world.radios.on_air()
        links = self.links(world.radios)
        if radios != world.radios:  # links to sleeping stations are only as if they woke
            links = links.only(~world.dormant[links.station])
        return outcome.with_best(self.population.best_links(users, links, radios))

    def _look_at(self, population: Population, number: Ints, label: Array, group: Ints) -> None:
        self.population, self.number, self.label, self.group = population, number, label, group
        self._latest = self._in_reach = self._coupling = None
