"""`hetnet check-policy`."""

import contextlib
import sys
from typing import Annotated

import typer

from hetnet._cli.flags import ALL, ScenarioFile, Settings, scenario_flags
from hetnet._common.errors import RunError
from hetnet._common.plain_text import printable

_NOT_TAKEN = ("policy", "backend", "address", "actors", "max_rounds", "tolerance")


@scenario_flags(name for name in ALL if name not in _NOT_TAKEN)
def check_policy(
    settings: Settings,
    policy: Annotated[str, typer.Argument(metavar="FILE.py:CLASS", show_default=False)],
    scenario: ScenarioFile = None,
) -> None:
    """Check that a policy is repeatable, resumable, local and robust to faults.

    Each trial runs 24 rounds in this process, on the paper's network unless another is given.
    A few more have moving users, unless --rounds is given. With --duration, all are over time.
    """
    from hetnet._scenario import load_scenario
    from hetnet._studies import policy_check
    from hetnet._studies.policies import policy_settings

    resolved, report = load_scenario(scenario, settings | policy_settings(policy)), sys.stdout
    try:
        with contextlib.redirect_stdout(sys.stderr):  # a plug-in may print
            for trial in policy_check.check_policy(resolved):
                print(f"ok  {trial}", file=report, flush=True)
    except policy_check.BrokenRule as broken:
        raise RunError(f"{policy} is not {broken.rule}.\n{broken}") from broken
    print(printable(f"{policy} passed every trial."))
