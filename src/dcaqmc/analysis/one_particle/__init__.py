"""The lattice quantities of one particle."""
