"""What the commands that make many runs have in common."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from hetnet._common.errors import RunError

if TYPE_CHECKING:
    from hetnet._studies.policies import Listed

Jobs = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Run at most N points at once.  [default: one a core]"),
]
Afresh = Annotated[bool, typer.Option("--force", help="Discard the study in the folder first.")]

Against = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Give differences from this policy.  [default: the first]"),
]


@contextlib.contextmanager
def resumable() -> Iterator[None]:
    """Whatever ends a study early, say that its points are not lost."""
    try:
        yield
    except (KeyboardInterrupt, RunError, OSError) as error:
        error.add_note("The same command carries on from here.")
        raise


def fail_if_any(
    failures: Sequence[str],
    consequence: str = "The others are kept, and the same command tries these again.",
) -> None:
    """End with status 1 if points failed."""
    if failures:
        from hetnet._studies.running import failure_report

        raise RunError(failure_report(failures, consequence))


def policies_of(texts: Sequence[str] | None) -> "Listed":
    """From the values of `--policy`."""
    from hetnet._studies.policies import listed_policies, split_list

    with contextlib.redirect_stdout(sys.stderr):  # a plug-in may print
        return listed_policies(
            [name for text in texts for name in split_list(text)] if texts else None
        )
