"""`run_dca spectra`."""

HELP = ""


def add_arguments(parser): ...
