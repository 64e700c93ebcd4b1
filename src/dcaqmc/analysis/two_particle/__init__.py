"""Susceptibilities and leading modes, from the Bethe-Salpeter equation."""
