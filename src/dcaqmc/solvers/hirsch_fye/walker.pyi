import numpy as np

from dcaqmc.solvers.fields.team import Team
from dcaqmc.solvers.hirsch_fye.measure import Meter
from dcaqmc.solvers.hirsch_fye.plan import Plan
from dcaqmc.solvers.hirsch_fye.problem import Problem

class _Green:
    array: np.ndarray
    size: int
    first: int
    columns: int

class Level:
    up: _Green
    down: _Green

class _Moves:
    sign: float

class Walker:
    problem: Problem
    field_array: np.ndarray
    whole: Level
    moves: _Moves
    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        fields: np.ndarray,
        generator: np.random.BitGenerator,
        single: bool,
        team: Team | None = None,
    ) -> None: ...
    def refresh(self) -> float: ...
    def configuration(self) -> dict[str, np.ndarray]: ...
    def meter(self, pairs: np.ndarray, pattern: np.ndarray, left: int) -> Meter: ...
    def counts(self) -> np.ndarray: ...
    def sweep(self, count: int, meter: Meter | None = None) -> dict[str, float]: ...
