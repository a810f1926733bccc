"""The types that the client's modules share."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

NodeId = int | str | tuple[Any, ...]
Ids = NDArray[Any]  # int64, or objects: str, or the nodes of a graph that was uploaded with others
Floats = NDArray[np.float64]
FilePath = str | os.PathLike[str]
