"""From a scenario to links: layouts, propagation, and measurement. See docs/radio.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hetnet._common.radio.build import build_network
    from hetnet._common.radio.fading import faded_efficiency

__all__ = ["build_network", "faded_efficiency"]
_MODULES = {"build_network": "build", "faded_efficiency": "fading"}


def __getattr__(name: str) -> Any:
    # Imported on first use: an actor that only unpickles a population starts without pydantic.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
