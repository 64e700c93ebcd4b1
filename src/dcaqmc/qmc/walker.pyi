import numpy as np

from dcaqmc.qmc.measure import Meter
from dcaqmc.qmc.plan import Plan
from dcaqmc.qmc.problem import Problem
from dcaqmc.qmc.team import Team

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
    def counts(self) -> np.ndarray: ...
    def sweep(self, count: int, meter: Meter | None = None) -> dict[str, float]: ...
