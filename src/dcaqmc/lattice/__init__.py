"""Bands, cluster geometry and coarse-graining."""
