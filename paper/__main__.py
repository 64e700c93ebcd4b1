"""The command. Runs resume, so it can be repeated or interrupted at any time."""

import argparse

from paper import doped, half_filled
from paper.curves import draw, write_table
from paper.results import FOLDER, is_finished, run_input

FIGURES = half_filled.FIGURES | doped.FIGURES

parser = argparse.ArgumentParser(prog="python -m paper")
parser.add_argument("figures", nargs="*", metavar="FIGURE", help=f"any of {', '.join(FIGURES)}; default: all")
parser.add_argument("--ranks", type=int, default=1)
parser.add_argument("--sizes", choices=("workstation", "all", "finished"), default="workstation")
arguments = parser.parse_args()
if unknown := set(arguments.figures) - set(FIGURES):
    parser.error(f"no figure named {', '.join(unknown)}; there are {', '.join(FIGURES)}")

for name in arguments.figures or FIGURES:
    figure = FIGURES[name]
    for stem in {"workstation": figure.inputs, "all": figure.inputs + figure.large, "finished": ()}[arguments.sizes]:
        run_input(stem, arguments.ranks)
    finished = [stem for stem in figure.inputs + figure.large if is_finished(stem)]
    if not finished:
        print(f"{name}: none of its inputs has been run")
        continue
    curves = list(figure.curves(finished))
    write_table(FOLDER / f"figure_{name}.csv", curves)
    draw(FOLDER / f"figure_{name}.png", figure, curves)
    print(f"wrote run/paper/figure_{name}.png and .csv, from {', '.join(finished)}", flush=True)
