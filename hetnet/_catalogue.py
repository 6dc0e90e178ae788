"""From a policy's name and options to the object that decides."""

import importlib
import inspect
import re
import sys
from functools import reduce
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, TypeVar, get_type_hints
from weakref import WeakValueDictionary

from pydantic import TypeAdapter, ValidationError

from hetnet._agents.interface.baseline import Baseline
from hetnet._agents.interface.policy import Policy
from hetnet._agents.interface.spelling import refuse_misspellings
from hetnet._agents.policies.a3 import A3
from hetnet._agents.policies.market import Market
from hetnet._agents.policies.mlb import Mlb
from hetnet._agents.policies.paper import Paper
from hetnet._baselines import BASELINES
from hetnet._common.errors import InputError, checked, suggestion
from hetnet._common.files import content_digest
from hetnet._common.scenario.scenario import PolicyChoice
from hetnet._common.user_code import Fingerprint, Packed, describe, read_code, run
from hetnet._scenario_files import STORED_POLICY, with_helpers

DISTRIBUTED: dict[str, type[Policy]] = {"market": Market, "paper": Paper, "a3": A3, "mlb": Mlb}
_SAVE_ENERGY = "market", "greedy-sleep"
ENTRY_POINTS = "hetnet.policies"

# What was handed to the API, which may be local to a function or a notebook cell.
_GIVEN_CLASSES: dict[str, type[Policy]] = {}
_GIVEN_INSTANCES: WeakValueDictionary[str, Policy] = WeakValueDictionary()

Made = TypeVar("Made")


def name_of(policy: type[Policy] | Policy, earlier_namesakes: int = 0) -> str:
    """The name by which a scenario refers to it. An instance's changes with what it holds."""
    if isinstance(policy, Policy):
        kind = type(policy)
        name = f"{kind.__module__}:{kind.__qualname__}#{Fingerprint(policy).digest[:8]}"
        _GIVEN_INSTANCES[name] = policy
        return name
    name = f"{policy.__module__}:{policy.__qualname__}"
    name += f"#{earlier_namesakes + 1}" * bool(earlier_namesakes)
    _GIVEN_CLASSES[name] = policy
    return name


def settings_for(policy: object, earlier_namesakes: int = 0) -> dict[str, Any]:
    """The scenario keys that choose a policy: a name, a class or an instance.

    A built-in policy's instance is its options, so its folder needs no stored code.
    """
    if policy is None or isinstance(policy, str):
        return {} if policy is None else {"policy.name": policy}
    if not isinstance(policy, type | Policy):
        raise InputError(
            f"A policy is a name, or a subclass of hetnet.Policy or its instance, not {policy!r}."
        )
    for name, kind in DISTRIBUTED.items():
        if policy is kind:
            return {"policy.name": name}
        if type(policy) is kind:
            defaults = {key: it.default for key, it in inspect.signature(kind).parameters.items()}
            options = {key: getattr(policy, key) for key in defaults}
            if Fingerprint(vars(policy)).digest == Fingerprint(vars(kind(**options))).digest:
                changed = {key: it for key, it in options.items() if it not in (defaults[key], {})}
                return {"policy.name": name, "policy.options": changed}
    return {"policy.name": name_of(policy, earlier_namesakes)}


def already_made(key: str, name: str) -> InputError:
    """The error for an option that comes with an instance."""
    return InputError(
        f"{key}: {name} is an instance, which is already made. Give its class, or pass the option "
        "to its constructor."
    )


def given(name: str) -> type[Policy] | Policy | None:
    """What `name_of` gave this name to."""
    return _GIVEN_INSTANCES.get(name, _GIVEN_CLASSES.get(name))


class PolicySource:
    """A built-in name, `file.py:Class`, `module:Class`, an entry point, or what was given."""

    def __init__(self, choice: PolicyChoice) -> None:
        self._choice, self._found = choice, _found(choice.name)
        # One that is stored has its file, as a class has.
        self.instance = _GIVEN_INSTANCES.get(choice.name)

    def make(self) -> tuple[PolicyChoice, Policy | Baseline]:
        """The policy for one run, and the choice that names it as it now is."""
        choice, found = self._choice, self._found
        if choice.save_energy and choice.name in (DISTRIBUTED | BASELINES).keys() - _SAVE_ENERGY:
            raise InputError(
                f"{choice.name} puts no station to sleep, so it takes no --save-energy; "
                f"{' and '.join(_SAVE_ENERGY)} do. To compare with all awake, list the policies as "
                f"'market[save_energy=true],{choice.name}'."
            )
        if isinstance(found, type):
            made: Policy | Baseline = configured(found, choice)
            return choice, made
        for key in choice.options:
            raise already_made(f"policy.options.{key}", choice.label)
        renamed = {"name": name_of(found)} if self.instance is not None else {}
        return choice.model_copy(update=renamed), found


def load_policy(choice: PolicyChoice) -> Policy | Baseline:
    """For one run."""
    return PolicySource(choice).make()[1]


def takes_option(name: str, option: str) -> bool:
    """Whether the policy of this name can be made with it."""
    found = _found(name)
    return isinstance(found, type) and _takes(found, option)


def configured(kind: type[Made], choice: PolicyChoice) -> Made:
    """An instance with the scenario's options, checked against the constructor's signature."""
    parameters = inspect.signature(kind).parameters
    # Plug-ins' annotations are their own business.
    built_in = kind.__module__.startswith("hetnet.")
    hints = get_type_hints(kind.__init__, include_extras=True) if built_in else {}
    options = dict(choice.options)
    for key, value in options.items():
        if not _takes(kind, key):
            hint = suggestion(key, parameters) if parameters else "It has none."
            raise InputError(f"policy.options.{key}: {choice.name} has no such option. {hint}")
        try:
            options[key] = TypeAdapter(hints.get(key, Any)).validate_python(value)
        except ValidationError as error:
            raise InputError(f"policy.options.{key}: {error.errors()[0]['msg']}.") from None
    try:
        return kind(**options)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(
            f"The policy {choice.name} cannot be made: {describe(error, '')}"
        ) from error


def source_digest(policy: Policy | Baseline) -> str:
    """Changes with the file of a plug-in that was imported, or a file beside it that it imports."""
    module = type(policy).__module__
    file = (
        None if module.startswith("hetnet.") else getattr(sys.modules.get(module), "__file__", None)
    )
    if not file or not Path(file).is_file():
        return ""
    return content_digest((Path(file).parent / name).read_bytes() for name in with_helpers(file))


def _found(name: str) -> type[Policy | Baseline] | Policy:
    if name in BASELINES:
        return BASELINES[name]
    found = DISTRIBUTED.get(name, given(name))
    found = _plug_in(name) if found is None else found
    kind = found if isinstance(found, type) else type(found)
    if not issubclass(kind, Policy):
        raise InputError(f"The policy {name} is not a subclass of hetnet.Policy.")
    refuse_misspellings(kind)
    return found


def _takes(kind: type, option: str) -> bool:
    parameters = inspect.signature(kind).parameters
    return option in parameters or any(it.kind is it.VAR_KEYWORD for it in parameters.values())


def _plug_in(name: str) -> Any:
    place, _, attribute = name.rpartition(":")
    if place.endswith(STORED_POLICY):
        return Packed.read(place).unpacked()
    if re.search("#[0-9a-f]{8}$", attribute):
        raise InputError(
            f"The policy {name} was an instance, which is gone. Give it again from Python."
        )
    if place.endswith(".py"):
        defined = vars(run(read_code(place)))
        if attribute not in defined:
            classes = [key for key, value in defined.items() if isinstance(value, type)]
            raise InputError(
                f"{place} has no class {attribute!r}. {suggestion(attribute, classes)}"
            )
        return defined[attribute]
    if name.endswith(".py"):
        raise InputError(f"Name the policy's class too, as {name}:ClassName.")
    installed = entry_points(group=ENTRY_POINTS)
    if not place:
        checked("policy", name, [*DISTRIBUTED, *BASELINES, *installed.names])
    try:
        if place:
            return reduce(getattr, attribute.split("."), importlib.import_module(place))
        return installed[name].load()
    except (Exception, SystemExit) as error:
        raise InputError(f"The policy {name} cannot be loaded: {describe(error, '')}") from error
