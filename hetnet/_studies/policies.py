"""Policies as a study names them: `market`, or with options, `max-sinr[overload=share]`."""

from typing import Any

from hetnet._common.errors import InputError
from hetnet._scenario import parse_setting

# These are keys of `[policy]` itself. Any other is one of the policy's own options.
_POLICY_KEYS = ("spare", "max_rounds", "tolerance")


def policy_settings(text: str) -> dict[str, Any]:
    """The dotted scenario settings that choose this policy."""
    text = text.strip()
    name, bracket, options = text.partition("[")
    if not name.strip() or (bracket and not options.endswith("]")):
        raise InputError(f"{text!r} is not a policy, such as market or max-sinr[overload=share].")
    settings: dict[str, Any] = {"policy.name": name.strip()}
    for option in split_list(options[:-1]):
        if "=" not in option:
            raise InputError(f"{text}: write each option as key=value, not {option!r}.")
        key, value = parse_setting(option)
        settings[f"policy.{key}" if key in _POLICY_KEYS else f"policy.options.{key}"] = value
    return settings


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
