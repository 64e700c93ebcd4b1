"""Pictures of every kind of file. They are drawn without pyplot, so no display is needed."""

from dcaqmc.plots.catalogue import FIGURES, draw, plot_files, save

__all__ = ["FIGURES", "draw", "plot_files", "save"]
