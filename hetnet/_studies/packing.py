"""Checks a study's scenarios before any is run, and packs those that go to workers."""

import itertools
import tempfile
from pathlib import Path
from typing import Any

from hetnet._agents.interface.policy import Policy
from hetnet._baselines.baseline import Baseline
from hetnet._baselines.runner import refuse_unless_it_applies
from hetnet._catalogue import DISTRIBUTED, is_given, load_policy, source_digest
from hetnet._common.errors import InputError
from hetnet._common.files import content_digest
from hetnet._common.network import Network
from hetnet._common.readers import write_tables
from hetnet._common.scenario.fault import REAL_KINDS
from hetnet._common.scenario.scenario import Scenario
from hetnet._common.tables import Tables
from hetnet._common.user_code import Fingerprint, UserFunction, by_value, reference_to
from hetnet._coordinator.schedule import Schedule
from hetnet._execute import network_of
from hetnet._scenario import as_table
from hetnet._scenario_files import imported_functions, map_files, map_functions, with_helpers
from hetnet._studies.points import Case, case_key


class Checker:
    """Makes the cases of a study that runs in the caller's process."""

    def __init__(self, arrays: Tables | None = None) -> None:
        self.arrays = arrays
        self._network: tuple[str, Network] | None = None
        self._numbers = itertools.count()

    def case(self, scenario: Scenario) -> Case:
        """Raises InputError for whatever would stop this scenario before its first round."""
        self._checked_policy(scenario, has_actors=scenario.runtime.backend == "ray")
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

    def _checked_policy(self, scenario: Scenario, has_actors: bool) -> Policy | Baseline:
        policy = load_policy(scenario.policy)
        if isinstance(policy, Baseline):
            refuse_unless_it_applies(scenario, policy)
        Schedule(self.network_of(scenario), scenario.fault, scenario.seed, real_faults=has_actors)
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
        policy = self._checked_policy(scenario, has_actors=False)
        table: dict[str, Any] = as_table(scenario) | {"runtime": {"backend": "local"}}
        if scenario.runtime.actors:
            table["runtime"]["actors"] = scenario.runtime.actors
        del table["seed"]
        if self.arrays:
            table["input"] = dict(self._arrays_input)
        files: list[str] = []

        def pack(file: str) -> str:
            files.extend(self._pack(file))
            return self._pack(file)[0]

        map_files(table, pack)
        map_functions(table, self._pinned)
        functions = tuple(self._functions[name] for name in imported_functions(table))
        name = scenario.policy.name
        if isinstance(policy, Baseline) or name in DISTRIBUTED or ".py:" in name:
            return Case(case_key(table, ""), table, tuple(files), functions)
        if is_given(name):  # it may have no file, or one that has changed since
            by_value(type(policy), f"The policy {name}")
            digest = Fingerprint(type(policy)).digest
        else:
            digest = source_digest(policy)
        return Case(case_key(table, digest), table, tuple(files), functions, _blank(policy), digest)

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


def _blank(policy: Policy) -> Policy:
    """Only the class has to travel: each point makes its own instance."""
    return object.__new__(type(policy))
