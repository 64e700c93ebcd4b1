import numpy as np

from dcaqmc.qmc.problem import Problem

class Meter:
    sums_array: np.ndarray
    moments_array: np.ndarray
    def __init__(self, problem: Problem, pairs: np.ndarray, pattern: np.ndarray) -> None: ...
