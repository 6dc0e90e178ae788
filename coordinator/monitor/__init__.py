"""The terminal monitor: a live view of the event stream, or plain lines without a terminal."""

from hetnet._coordinator.monitor.session import replay, watch

__all__ = ["replay", "watch"]
