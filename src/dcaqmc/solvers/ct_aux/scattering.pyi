import numpy as np

class Scattering:
    single: bool
    size: int
    rank: int
    ranks: int
    @property
    def array(self) -> np.ndarray: ...
