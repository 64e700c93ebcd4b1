"""The numerics of the self-consistent loop, apart from the sampling."""
