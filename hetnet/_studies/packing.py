"""Checks a study's scenarios before any is run, and packs those that go to workers."""

import itertools
import tempfile
from pathlib import Path
from typing import Any

from hetnet._actions import ActionNames
from hetnet._agents.interface.baseline import Baseline
from hetnet._agents.interface.policy import Policy
from hetnet._catalogue import DISTRIBUTED, given, load_policy, source_digest
from hetnet._common.errors import InputError
from hetnet._common.files import content_digest
from hetnet._common.network import Network
from hetnet._common.readers import write_tables
from hetnet._common.scenario.fault import REAL_KINDS
from hetnet._common.scenario.scenario import Scenario
from hetnet._common.tables import Tables
from hetnet._common.user_code import Fingerprint, Packed, UserFunction, reference_to
from hetnet._common.user_code.importing import PREFIX
from hetnet._coordinator.deployment import Experiment
from hetnet._coordinator.schedule import Schedule
from hetnet._network import network_of
from hetnet._scenario import as_table
from hetnet._scenario_files import (
    STORED_POLICY,
    imported_functions,
    map_files,
    map_functions,
    names_a_file,
    with_helpers,
)
from hetnet._studies.points import Case, case_key


class Checker:
    """Makes the cases of a study that runs in the caller's process."""

    def __init__(self, arrays: Tables | None = None) -> None:
        self.arrays = arrays
        self._network: tuple[str, Network] | None = None
        self._numbers = itertools.count()

    def case(self, scenario: Scenario) -> Case:
        """Raises InputError for whatever would stop this scenario before its first round."""
        self._checked_policy(scenario)
        return Case(str(next(self._numbers)))

    def network_of(self, scenario: Scenario) -> Network:
        """Built once for scenarios in a row that differ only in their policies and faults."""
        key = scenario.model_dump_json(exclude={"policy", "fault"})
        known = self._network[1] if self._network and self._network[0] == key else None
        # A round limit over time is refused in building the network.
        if known is None or (known.clock and scenario.policy.last_round):
            known = network_of(scenario, self.arrays)
            self._network = key, known
        return known

    def _checked_policy(self, scenario: Scenario) -> Policy | Baseline:
        policy = load_policy(scenario.policy)
        network = self.network_of(scenario)
        Schedule.of(Experiment(scenario, network, policy))
        if scenario.input.actions:
            ActionNames(network).read(scenario.input.actions)
        return policy


class Packer(Checker):
    """Makes cases for workers. Files are read once, so editing one mid-study changes nothing."""

    def __init__(self, arrays: Tables | None = None) -> None:
        super().__init__(arrays)
        self.files: dict[str, bytes] = {}
        self._arrays_input: dict[str, Any] = {}
        self._functions: dict[str, UserFunction] = {}
        self._packed_as: dict[str, list[str]] = {}
        if arrays:
            with tempfile.TemporaryDirectory(prefix="hetnet-") as folder:
                written = write_tables(arrays, folder)
                self._arrays_input = written.model_dump(mode="json", exclude_none=True)
                for file in Path(folder).iterdir():
                    self._pack(str(file))

    def case(self, scenario: Scenario) -> Case:
        """Checked in the same way, and with all that it needs."""
        for fault in scenario.fault:
            if fault.kind in REAL_KINDS:
                raise InputError(
                    f"Fault {fault.spec}: each point of a study runs in one process, so there is "
                    f"no actor to {fault.kind}. Model the failure with crash."
                )
        policy = self._checked_policy(scenario)
        table: dict[str, Any] = as_table(scenario) | {"runtime": {"backend": "local"}}
        if scenario.runtime.actors:
            table["runtime"]["actors"] = scenario.runtime.actors
        del table["seed"]
        if self.arrays:
            actions = {"actions": scenario.input.actions} if scenario.input.actions else {}
            table["input"] = self._arrays_input | actions
        files: list[str] = []

        def pack(file: str) -> str:
            files.extend(self._pack(file))
            return self._pack(file)[0]

        map_files(table, pack)
        map_functions(table, self._pinned)
        functions = tuple(self._functions[name] for name in imported_functions(table))
        name = scenario.policy.name
        by_name = Case(case_key(table, ""), table, tuple(files), functions)
        if isinstance(policy, Baseline) or name in DISTRIBUTED or STORED_POLICY + ":" in name:
            return by_name
        traveller = policy if isinstance(given(name), Policy) else type(policy)
        reached = Fingerprint(traveller)
        # A file is enough, unless it shares a module with the caller, who may have changed that.
        if names_a_file(name) and all(module.startswith(PREFIX) for module in reached.modules):
            return by_name
        # What was given may have no file, or one that has changed since.
        as_written = given(name) is None and not names_a_file(name)
        digest = source_digest(policy) if as_written else reached.digest
        plug_in = Packed.of(traveller, f"The policy {name}")
        return Case(case_key(table, digest), table, tuple(files), functions, plug_in, digest)

    def _pinned(self, reference: str) -> str:
        """With its fingerprint, so that an edited function makes a different case."""
        function = UserFunction.named(reference).function
        pinned = reference if "#" in reference else reference_to(function)
        if pinned not in self._functions:
            self._functions[pinned] = UserFunction(pinned).packed()
        return pinned

    def _pack(self, file: str) -> list[str]:
        if file not in self._packed_as:
            path = Path(file).expanduser()
            if not path.is_file():
                raise InputError(f"{file} is not a regular file, so workers cannot be sent it.")
            contents = {name: (path.parent / name).read_bytes() for name in with_helpers(str(path))}
            folder = content_digest(contents.values())
            self._packed_as[file] = [f"{folder}/{name}" for name in contents]
            self.files |= dict(zip(self._packed_as[file], contents.values(), strict=True))
        return self._packed_as[file]
