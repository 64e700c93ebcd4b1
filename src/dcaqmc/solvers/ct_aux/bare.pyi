import numpy as np

from dcaqmc.solvers.ct_aux.points import Points

class Bare:
    def __init__(self, values: np.ndarray, labels: np.ndarray) -> None: ...
    def between(self, late: Points, early: Points) -> np.ndarray: ...
