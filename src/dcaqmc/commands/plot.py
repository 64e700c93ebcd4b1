"""`run_dca plot`."""

HELP = ""


def add_arguments(parser): ...
