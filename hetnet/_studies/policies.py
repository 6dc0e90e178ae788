"""Policies as a study lists them: `market`, `max-sinr[overload=share]`, or a class or instance."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from hetnet._agents.interface.policy import Policy
from hetnet._catalogue import settings_for, takes_option
from hetnet._common.errors import InputError
from hetnet._common.scenario.scenario import PolicyChoice
from hetnet._scenario import parse_setting, spelled

Named: TypeAlias = str | type[Policy] | Policy
Entry: TypeAlias = Named | tuple[Named, Mapping[str, Any]]
Policies: TypeAlias = Named | Iterable[Entry] | Mapping[str, Entry] | None
# The dotted scenario settings that choose each policy, by its name in tables and plots.
Listed: TypeAlias = dict[str, dict[str, Any]]

# Keys of `[policy]` itself. The others are so only if the policy has no option of that name.
_NEVER_OPTIONS = ("spare", "max_rounds", "tolerance")


def listed_policies(policies: Policies) -> Listed:
    """A mapping gives the names. Otherwise a class, or its instance, goes by its own."""
    if policies is None:
        return {}
    if isinstance(policies, str | type | Policy):
        policies = split_list(policies) if isinstance(policies, str) else [policies]
    entries = policies.items() if isinstance(policies, Mapping) else ((None, it) for it in policies)
    listed: Listed = {}
    classes: dict[str, list[type]] = {}
    for given_name, entry in entries:
        policy, options = entry if isinstance(entry, tuple) and len(entry) == 2 else (entry, {})
        if not isinstance(policy, str | type | Policy) or not isinstance(options, Mapping):
            raise InputError(
                f"{entry!r} is not a policy. Give a name, a subclass of hetnet.Policy or its "
                'instance, or a name or class with its options, as in ("paper", {"step": 1}).'
            )
        if isinstance(policy, type):
            # One function may have made several classes, which then have one name.
            namesakes = classes.setdefault(f"{policy.__module__}:{policy.__qualname__}", [])
            namesakes += [policy] * (policy not in namesakes)
            name, settings = policy.__name__, settings_for(policy, namesakes.index(policy))
        elif isinstance(policy, Policy):
            name, settings = type(policy).__name__, settings_for(policy)
            options = {**settings.pop("policy.options", {}), **options}
        else:
            name, settings = policy, policy_settings(policy)
        settings |= _keyed(settings["policy.name"], options)
        bracket = ",".join(f"{key}={spelled(value)}" for key, value in options.items())
        name = str(given_name or name + f"[{bracket}]" * bool(options))
        if listed.setdefault(name, settings) != settings:
            raise InputError(
                f'Two policies are called {name}. Name them, as in {{"one": ..., "other": ...}}.'
            )
    if not listed:
        raise InputError("The list of policies names no policy.")
    return listed


def policy_settings(text: str) -> dict[str, Any]:
    """The dotted scenario settings that choose this policy."""
    text = text.strip()
    name, bracket, options = text.partition("[")
    if not name.strip() or (bracket and not options.endswith("]")):
        raise InputError(f"{text!r} is not a policy, such as market or max-sinr[overload=share].")
    for option in (options_given := split_list(options[:-1])):
        if "=" not in option:
            raise InputError(f"{text}: write each option as key=value, not {option!r}.")
    name = name.strip()
    return {"policy.name": name} | _keyed(name, dict(map(parse_setting, options_given)))


def split_list(text: str) -> list[str]:
    """Split at the commas that are outside brackets, braces and double quotes."""
    parts, depth, quoted = [""], 0, False
    for character in text:
        quoted ^= character == '"'
        if not quoted:
            depth += (character in "[{") - (character in "]}")
        if character == "," and not depth and not quoted:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def _keyed(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    def is_general(key: str) -> bool:
        shared = key in PolicyChoice.model_fields and key not in ("name", "options")
        return key in _NEVER_OPTIONS or (shared and not takes_option(name, key))

    return {
        f"policy.{key}" if is_general(key) else f"policy.options.{key}": value
        for key, value in options.items()
    }
