"""The public name of the lattice quantities of one particle."""

from dcaqmc.analysis.one_particle.quantities import SingleParticle

__all__ = ["SingleParticle"]
