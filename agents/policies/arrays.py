"""Array types for the annotations in this folder."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Array = NDArray[Any]
Ints = NDArray[np.signedinteger]
Bools = NDArray[np.bool_]
