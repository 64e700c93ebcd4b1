import numpy as np

from dcaqmc.solvers.ct_aux.problem import Problem

class Averages:
    histogram_array: np.ndarray
    local_array: np.ndarray
    moments_array: np.ndarray
    def __init__(self, problem: Problem, passes: int, pattern: np.ndarray) -> None: ...
