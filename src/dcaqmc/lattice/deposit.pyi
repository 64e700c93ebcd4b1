import numpy as np

def add_slabs(
    moments: np.ndarray,
    corners: np.ndarray,
    centres: np.ndarray,
    scales: np.ndarray,
    orders: np.ndarray,
    band: np.ndarray,
    nodes: np.ndarray,
    weights: np.ndarray,
) -> None: ...
