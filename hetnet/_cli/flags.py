"""The flags that set scenario keys, declared once for all the commands that take them."""

import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.models import OptionInfo

from hetnet._cli.completion import COMPLETIONS
from hetnet._common.errors import InputError

Settings = dict[str, Any]

ScenarioFile = Annotated[
    Path | None,
    typer.Argument(metavar="[SCENARIO.toml]", help="Flags override it.", show_default=False),
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")]
Force = Annotated[bool, typer.Option("--force", help="Replace earlier results in the folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
Paused = Annotated[bool, typer.Option("--paused", help="Wait for a key before the first round.")]


def in_seconds(seconds: float | None) -> float | None:
    """Check a flag's time. Typer's own range lets NaN through."""
    if seconds is not None and not 0 <= seconds <= 1e6:
        raise typer.BadParameter(f"give seconds from 0 to a million, not {seconds:g}.")
    return seconds


Pace = Annotated[
    float | None,
    typer.Option(metavar="S", callback=in_seconds, help="Give each round at least S seconds."),
]


@dataclass(frozen=True)
class _Flag:
    key: str
    kind: Any
    metavar: str | None
    help: str
    spelling: str | None = None


_FLAGS = {
    "macros": _Flag("network.macros", int, "N", "Generate N squares of 1 km, each with a macro."),
    "preset": _Flag("radio.preset", str, "NAME", "The radio model, such as lte.  [default: paper]"),
    "stations": _Flag("input.stations", str, "FILE", "Your own stations."),
    "users": _Flag("input.users", str, "FILE", "Your own users."),
    "measurements": _Flag(
        "input.measurements", str, "FILE", "Received powers, in place of positions and path loss."
    ),
    "tracks": _Flag(
        "input.tracks", str, "FILE", "Users' movements: a table, SUMO FCD, ns-2, BonnMotion, GPX."
    ),
    "offsets": _Flag("input.offsets", str, "FILE", "Cell individual offsets, for a3 and the like."),
    "column": _Flag("input.column", list[str], "FIELD=NAME", "Name a column, as in lat=Breite."),
    "where": _Flag(
        "input.where",
        list[str],
        "COLUMN=VALUE",
        "Use only the rows that match; != leaves them out.",
    ),
    "bbox": _Flag("input.bbox", str, "W,S,E,N", "Use only the rows in this area."),
    "gap": _Flag("input.gap", str, "FILE", "A generalized assignment instance."),
    "instance": _Flag("input.instance", int, "K", "Which instance of the GAP file, from 1."),
    "maximize": _Flag("input.maximize", bool, None, "The GAP file has profits.", "--maximize"),
    "problem": _Flag("qos.problem", str, "rate|outage|fair", "The kind of QoS.  [default: rate]"),
    "gamma": _Flag("qos.gamma", float, "X", "Normalised rate to give.  [default: 3; outage: 1]"),
    "rate": _Flag("qos.rate", str, "RATE", "The same in units, such as 2Mbps."),
    "bandwidth": _Flag("radio.bandwidth_mhz", float, "MHZ", "Sets every station's blocks."),
    "outage_target": _Flag("qos.outage_target", float, "T", "Outage allowed.  [default: 0.1]"),
    "duration": _Flag("time.duration_s", float, "S", "Follow the network for S seconds."),
    "step": _Flag("time.step_s", float, "S", "Seconds between steps.  [default: 1]"),
    "rounds_per_step": _Flag("time.rounds_per_step", int, "N", "Rounds in a step.  [default: 5]"),
    "speed": _Flag("movement.speed", str, "V", "Users move at this speed, such as 30km/h."),
    "warm_up": _Flag("time.warm_up_s", float, "S", "Leave the first S seconds out of the summary."),
    "handover": _Flag(
        "handover.model",
        str,
        "instant|3gpp",
        "With 3gpp they take time, and can fail.  [default: instant]",
    ),
    "handover_cost": _Flag(
        "policy.handover_cost", float, "X", "What a handover costs, in units of the objective."
    ),
    "policy": _Flag(
        "policy.name",
        str,
        "NAME",
        "market (the default), paper, a3, mlb, a baseline, or file.py:Class.",
    ),
    "spare": _Flag(
        "policy.spare", bool, None, "Hand out leftover blocks.  [default: on]", "--spare/--no-spare"
    ),
    "serve_first": _Flag(
        "policy.serve_first",
        bool,
        None,
        "Serve as many users as possible, then give the best rates.",
        "--serve-first/--no-serve-first",
    ),
    "save_energy": _Flag(
        "policy.save_energy",
        bool,
        None,
        "Serve as many users as possible, then use the fewest watts.",
        "--save-energy/--no-save-energy",
    ),
    "max_rounds": _Flag("policy.max_rounds", int, "N", "Stop after N rounds.  [default: 100]"),
    "rounds": _Flag("policy.rounds", int, "N", "Run exactly N rounds."),
    "tolerance": _Flag(
        "policy.tolerance",
        float,
        "X",
        "Stop at this gap.  [default: 0.001]",
    ),
    "fault": _Flag("fault", list[str], "SPEC", "Such as loss:probability=0.1,from=2,until=25."),
    "backend": _Flag("runtime.backend", str, "ray|local", "local is in-process.  [default: ray]"),
    "address": _Flag("runtime.address", str, "HOST:PORT", "Join this Ray cluster."),
    "actors": _Flag("runtime.actors", int, "N", "The number of station actors."),
    "seed": _Flag("seed", int, "N", "For everything random.  [default: 0]"),
    "set": _Flag("", list[str], "KEY=VALUE", "Set any scenario key, as in radio.shadowing_db=8."),
}
ALL = tuple(_FLAGS)

Command = Callable[..., None]


def scenario_flags(names: Iterable[str]) -> Callable[[Command], Command]:
    """Give a command these flags. It receives them as `settings`, by dotted scenario key."""
    flags = {name: _FLAGS[name] for name in names}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_settings(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in flags}
            command(settings=_settings(given), **arguments)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
        own = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in own]
        parameters = [*(_parameter(name, flag) for name, flag in flags.items()), *own]
        for parameter in parameters:
            for option in getattr(parameter.annotation, "__metadata__", ()):
                if isinstance(option, OptionInfo) and parameter.name in COMPLETIONS:
                    option.autocompletion = COMPLETIONS[parameter.name]
        with_settings.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_settings.__annotations__ = {p.name: p.annotation for p in parameters}
        return with_settings

    return decorate


def as_arguments(settings: Settings) -> list[str]:
    """The flags that would give these settings."""
    from hetnet._scenario import inline_toml

    names = {flag.key: name for name, flag in _FLAGS.items()}
    arguments = []
    for key, value in settings.items():
        if (
            key not in names
            or isinstance(value, dict)
            or (key == "input.bbox" and isinstance(value, list))
        ):
            arguments += ["--set", f"{key}={inline_toml(value)}"]
        elif isinstance(value, bool):
            arguments += _spelling(names[key]).split("/")[not value :][:1]
        else:
            for entry in value if isinstance(value, list) else [value]:
                arguments += [_spelling(names[key]), str(entry)]
    return arguments


def _spelling(name: str) -> str:
    return _FLAGS[name].spelling or "--" + name.replace("_", "-")


def _parameter(name: str, flag: _Flag) -> inspect.Parameter:
    text = flag.help + (" Repeatable." if flag.kind == list[str] else "")
    option = typer.Option(_spelling(name), metavar=flag.metavar, help=text, show_default=False)
    annotation = Annotated[flag.kind | None, option]  # type: ignore[name-defined]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _settings(given: dict[str, Any]) -> Settings:
    settings: Settings = {}
    for text in given.pop("set", None) or ():
        from hetnet._scenario import parse_setting

        key, value = parse_setting(text)
        settings[key] = _joined(key, settings.get(key), value)
    for text in given.pop("column", None) or ():
        field, equals, header = text.partition("=")
        if not equals:
            raise InputError(f"--column {text}: give field=NAME, such as lat=Breite.")
        if settings.setdefault("input.column", {}).setdefault(field.strip(), header) != header:
            raise InputError(f"--column names two columns for {field.strip()}; give one.")
    for name, value in given.items():
        if value is not None:
            key = _FLAGS[name].key
            settings[key] = _joined(key, settings.get(key), value)
    return settings


def _joined(key: str, earlier: Any, value: Any) -> Any:
    """Faults and filters add up, however they are given."""
    if earlier is None or key not in ("fault", "input.where"):
        return value
    return [it for given in (earlier, value) for it in (given if type(given) is list else [given])]
