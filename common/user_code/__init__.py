"""Python files that the user names, such as a policy or a path-loss law."""

from hetnet._common.user_code.importing import describe, install, run, send_along
from hetnet._common.user_code.sources import UserCode, read_code

__all__ = ["UserCode", "describe", "install", "read_code", "run", "send_along"]
