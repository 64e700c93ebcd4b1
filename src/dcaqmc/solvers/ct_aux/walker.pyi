import numpy as np

from dcaqmc.solvers.ct_aux.meter import Meter
from dcaqmc.solvers.ct_aux.plan import Plan
from dcaqmc.solvers.ct_aux.points import Points
from dcaqmc.solvers.ct_aux.problem import Problem
from dcaqmc.solvers.ct_aux.scattering import Scattering
from dcaqmc.solvers.fields.state import ChainState
from dcaqmc.solvers.fields.team import Team

class Walker:
    problem: Problem
    plan: Plan
    team: Team | None
    def aside(self) -> np.random.Generator: ...
    vertices: Points
    up: Scattering
    down: Scattering
    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        state: ChainState,
        generator: np.random.BitGenerator,
        single: bool,
        team: Team | None = None,
    ) -> None: ...
    @property
    def sign(self) -> float: ...
    def configuration(self) -> dict[str, np.ndarray]: ...
    def meter(self, pairs: np.ndarray, pattern: np.ndarray, left: int) -> Meter: ...
    def counts(self) -> np.ndarray: ...
    def refresh(self) -> float: ...
    def sweep(self, count: int, meter: Meter | None = None) -> dict[str, float]: ...
