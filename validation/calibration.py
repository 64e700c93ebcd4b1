"""The calibration survey: whether the errors that a run states are the scatter between its seeds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from dcaqmc.lattice.cluster import cluster_of
from dcaqmc.results.result import Result
from validation.calibration_inputs import CASES, Case
from validation.common import FOLDER, Row, measured, side_by_side

SEEDS = 12
_FREQUENCIES = 8
_MOST_UNTRUSTED = 2
_NO_NOISE = 1e-7  # a smaller error belongs to a quantity that a symmetry fixes
_FALSE_ALARMS = 2e-3  # the chance that true errors fail one input; for the whole survey it is some 5%
_SIGMAS = 4  # for a mean, whose error has the 11 degrees of freedom of the seeds or more
_SOLVERS = {"ct-aux": "CT-AUX", "hirsch-fye": "Hirsch-Fye", "bss": "BSS"}
_HEADING = (
    "| input | solver | bins | quantities | scatter/error, r.m.s. | least | greatest | seeds in doubt "
    "| furthest from a known value, in errors |\n|---|---|---|---|---|---|---|---|---|\n"
)


@dataclass(frozen=True)
class Calibration:
    """What the seeds of one input show. `ratios` has scatter/error for each quantity, and `means` are their means."""

    case: Case
    solver: str
    bins: int
    doubted: int
    ratios: dict[str, float]
    means: dict[str, tuple[float, float]]

    @property
    def bounds(self) -> tuple[float, float]:
        """Return the range in which chance leaves all the ratios.

        The square of one follows Fisher's F, since the scatter and the errors are both estimates of one variance.
        """
        law = stats.f(SEEDS - 1, SEEDS * (self.bins - 1))
        tail = _FALSE_ALARMS / len(self.ratios) / 2
        return float(law.ppf(tail) ** 0.5), float(law.isf(tail) ** 0.5)

    @property
    def typical_ratio(self) -> float:
        return float(np.sqrt(np.mean(np.square(list(self.ratios.values())))))

    def rows(self) -> Iterator[Row]:
        """Yield the two most extreme ratios, and the comparisons with what is known."""
        title, (low, high) = f"{self.case.title}, {self.solver}", self.bounds
        for extreme in (min, max):
            label = extreme(self.ratios, key=self.ratios.__getitem__)
            ratio = round(self.ratios[label], 2)
            yield Row(f"{title}: scatter/error of {label}", (ratio, 0), (1, 0), 0, high - 1 if ratio > 1 else 1 - low)
        for label, known in self.case.known.items():
            largest_error = 0.02 + 0.05 * abs(known[0])
            yield Row(f"{title}: {label}", self.means[label], known, largest_error, _NO_NOISE, _SIGMAS)

    def table_line(self) -> str:
        """Return the input's line of the table in docs/validation.md."""
        deviations = [
            abs(self.means[label][0] - value) / np.hypot(self.means[label][1], error + _NO_NOISE)
            for label, (value, error) in self.case.known.items()
        ]
        ratios = (self.typical_ratio, min(self.ratios.values()), max(self.ratios.values()))
        cells = [self.case.title, self.solver, self.bins, len(self.ratios), *(f"{ratio:.2f}" for ratio in ratios)]
        cells += [self.doubted or "", f"{max(deviations):.1f}" if deviations else ""]
        return "| " + " | ".join(map(str, cells)) + " |\n"


def survey() -> Iterator[Row]:
    """over 12 seeds of each input, scatter/error is what chance allows, and the means agree with what is known."""
    calibrations = []
    for index, case in enumerate(CASES):
        runs = {f"calibration{index}_{seed}": case.keys | {"seed": seed} for seed in range(1, SEEDS + 1)}
        calibrations.append(calibration := calibrated(case, list(side_by_side(runs))))
        if not calibration.doubted:
            yield from calibration.rows()
    trusted = [calibration.typical_ratio for calibration in calibrations if not calibration.doubted]
    yield Row("inputs with a seed that ends in status 3", (len(CASES) - len(trusted), 0), (0, 0), 0, _MOST_UNTRUSTED)
    overall = round(float(np.sqrt(np.mean(np.square(trusted)))), 2)
    yield Row("scatter/error, r.m.s. over all inputs", (overall, 0), (1, 0), 0, allowance=0.1)
    (FOLDER / "calibration.md").write_text(_HEADING + "".join(each.table_line() for each in calibrations))


def calibrated(case: Case, results: list[Result]) -> Calibration:
    """Return what the results of several seeds say of their errors."""
    ratios, means = {}, {}
    for label, address in quantities_of(results[0]).items():
        values, errors = np.transpose([measured(result, *address) for result in results])
        error = np.sqrt(np.mean(errors**2))
        means[label] = float(values.mean()), float(error / np.sqrt(len(results)))
        scatter = values.std(ddof=1)
        if not np.isfinite(scatter + error):
            ratios[label] = np.inf
        elif max(scatter, error) > _NO_NOISE:
            ratios[label] = float(scatter / max(error, _NO_NOISE))
    doubted = sum(bool(result.doubts) or not result.attributes["loop_is_done"] for result in results)
    solver = _SOLVERS[results[0].settings.cluster.solver]
    return Calibration(case, solver, len(results[0]["bin_weight"]), doubted, ratios, means)


def quantities_of(result: Result) -> dict[str, tuple[Any, ...]]:
    """Return, by its label, the arguments that `measured` needs for each quantity of the survey."""
    names = {"n": "density", "D": "double_occupancy", "kinetic energy": "kinetic_energy", "energy": "energy"}
    names |= {"order": "order_parameter"}
    quantities: dict[str, tuple[Any, ...]] = {label: (name,) for label, name in names.items() if name in result}
    diagonal: dict[str, tuple[int, ...]] = {"": ()}
    if result["sigma"].ndim > 2:
        orbitals = np.flatnonzero(np.isfinite(result["orbital_double_occupancy"])).tolist()
        diagonal = {f"orbital {a + 1}, ": (a, a) for a in orbitals}
        quantities |= {f"n{a + 1}": ("orbital_density", a) for a in orbitals}
        quantities |= {f"D{a + 1}": ("orbital_double_occupancy", a) for a in orbitals}
    for k in cluster_of(result.settings).wedge:
        for orbital, place in diagonal.items():
            for n in range(_FREQUENCIES):
                quantities[f"Re Sigma(K{k}, {orbital}w{n})"] = ("sigma", (k, *place, n), np.real)
                quantities[f"Im Sigma(K{k}, {orbital}w{n})"] = ("sigma", (k, *place, n), np.imag)
    return quantities
