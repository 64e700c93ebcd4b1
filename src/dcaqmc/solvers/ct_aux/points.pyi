from collections.abc import Iterable

import numpy as np

TICKS_IN_BETA: int

class Points:
    count: int
    def __init__(self, sites: Iterable[int] = (), times: Iterable[int] = (), fields: Iterable[int] = ()) -> None: ...
    @property
    def array(self) -> np.ndarray: ...
