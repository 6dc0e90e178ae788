"""From a scenario to its network."""

import psutil

from hetnet._common.assignment import Assignment
from hetnet._common.errors import InputError
from hetnet._common.network import Network
from hetnet._common.radio import build_network
from hetnet._common.readers import load_tables
from hetnet._common.readers.formats.gap import read_gap
from hetnet._common.scenario.scenario import Scenario
from hetnet._common.tables import Tables
from hetnet._common.timeline.build import build_timeline
from hetnet._coordinator.placement import refuse_unless_it_fits
from hetnet._offsets.table import read_offsets


class Networks:
    """A scenario's network for any seed. Its files are read once."""

    def __init__(self, scenario: Scenario, arrays: Tables | None) -> None:
        self._scenario, files, layout = scenario, scenario.input, scenario.network
        radio_files = files.stations or files.users or files.measurements or files.tracks
        if arrays and (radio_files or files.gap):
            raise InputError("Give the network as arrays or as files, not both.")
        if files.gap:
            if files.offsets:
                raise InputError("A GAP file has no levels, so it takes no offsets.")
            if radio_files:
                raise InputError("A GAP file is a whole problem; it takes no stations or users.")
            if scenario.time_setting:
                raise InputError(f"A GAP file has no time, so it takes no {scenario.time_setting}.")
            self._jobs = read_gap(files.gap, files.instance)
            return
        if files.maximize or files.instance:
            raise InputError("--maximize and --instance are for a GAP file; name one with --gap.")
        if not scenario.runtime.address:
            generated = layout.users or layout.macros * layout.users_per_macro
            users = scenario.most_calls or (0 if radio_files or arrays else generated)
            refuse_unless_it_fits(users, 0, psutil.virtual_memory().available)
        self._tables = arrays or load_tables(files, over_time=bool(scenario.time_setting))

    def of(self, seed: int) -> Network:
        """With whatever the files lack drawn from this seed."""
        scenario = self._scenario.model_copy(update={"seed": seed})
        if scenario.input.gap:
            return Assignment(self._jobs, scenario.input.maximize, scenario.network.group_size)
        network = build_network(
            seed=seed,
            layout=scenario.network,
            tiers=scenario.tiers,
            radio=scenario.radio,
            qos=scenario.qos,
            tables=self._tables,
            calls=scenario.most_calls,
            moving=scenario.has_movement,
        )
        if scenario.time_setting or self._tables.tracks:
            network.timeline = build_timeline(scenario, network, self._tables)
        if scenario.input.offsets:
            network.offsets = read_offsets(scenario.input.offsets, network.stations.names)
        return network


def network_of(scenario: Scenario, arrays: Tables | None = None) -> Network:
    """Read or generate the scenario's network."""
    return Networks(scenario, arrays).of(scenario.seed)
