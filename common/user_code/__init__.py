"""Users' own Python: finding it, running it, and sending it to other processes."""

from hetnet._common.user_code.fingerprint import Fingerprint
from hetnet._common.user_code.functions import Function, UserFunction, reference_to
from hetnet._common.user_code.importing import describe, run
from hetnet._common.user_code.packing import Packed
from hetnet._common.user_code.sources import UserCode, read_code

__all__ = [
    "Fingerprint",
    "Function",
    "Packed",
    "UserCode",
    "UserFunction",
    "describe",
    "read_code",
    "reference_to",
    "run",
]
