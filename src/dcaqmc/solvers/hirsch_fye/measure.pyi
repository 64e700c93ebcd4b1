import numpy as np

from dcaqmc.solvers.fields.team import Team
from dcaqmc.solvers.hirsch_fye.problem import Problem
from dcaqmc.tally import Tally

class Meter:
    sums_array: np.ndarray
    moments_array: np.ndarray
    def __init__(self, problem: Problem, pairs: np.ndarray, pattern: np.ndarray) -> None: ...
    def tally(self, team: Team | None) -> Tally: ...
