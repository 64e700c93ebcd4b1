"""The time slices that an input asks for, and what is wrong with too few."""

import math
from typing import Any

from dcaqmc.parameters.given import Given
from dcaqmc.parameters.settings import MAX_SLICES, Model

MAX_STEP_INTERACTION = 10


def variants(given: Given, point: dict[str, Any], model: Model) -> dict[str, dict[str, Any]]:
    """One point for each time step, from coarse to fine."""
    found = {}
    for slices in _slices(given, point["beta"], model):
        defaults = {
            "precision": "double" if point.get("update") == "rank1" else "mixed",
            "estimator": "plain" if point.get("disorder") else "improved",
            # A pass costs the same at any size, and the update after it grows as the square of the size.
            "passes": min(6, max(2, point["nc"] * len(model.interaction.correlated) * slices // 128)),
        }
        found[f"_slices{slices}"] = defaults | point | {"slices": slices}
        if "frequencies" not in given.values:
            found[f"_slices{slices}"]["frequencies"] = min(point["frequencies"], slices // 2)
    return found


def _slices(given: Given, beta: float, model: Model) -> list[int]:
    values = given.values
    if "slices" in values:
        return sorted(values["slices"])
    if "dtau" in values:
        counts = [max(2, math.ceil(beta / step * (1 - 1e-4))) for step in values["dtau"]]
    else:
        strength = abs(model.interaction.largest)
        hopping = max(model.hopping, strength / 16)
        rate = 4 * math.sqrt(hopping * max(strength, 4 * hopping))
        counts = [max(8, 2 * math.ceil(beta * rate / 2 - 1e-9))]
    if max(counts) > MAX_SLICES:
        raise given.error(
            f"beta = {beta:g} would take {max(counts)} slices, past the limit of {MAX_SLICES}; raise dtau",
            "dtau",
            "beta",
            "temperature",
        )
    if len(set(counts)) < len(counts):
        raise given.error(f"two values of dtau give the same slices at beta = {beta:g}; spread them", "dtau")
    return sorted(counts)


def check_step(given: Given, model: Model, slices: int) -> None:
    if (needed := abs(model.interaction.largest) * model.beta / MAX_STEP_INTERACTION) > slices:
        raise given.error(
            f"|U| dtau is past the limit of {MAX_STEP_INTERACTION}, where G loses all its digits; a useful result "
            f"needs about {5 * needed:.0f} slices",
            "slices",
            "dtau",
        )


def step_warnings(model: Model, slices: int) -> list[str]:
    step, strength = model.beta / slices, abs(model.interaction.largest)
    if strength * step * max(model.hopping * step / 0.26, 1 / 2.01) < 1:
        return []
    return [
        f"the time step {step:.3g} is too coarse (U t dtau^2 = {strength * model.hopping * step**2:.2g}, U dtau = "
        f"{strength * step:.2g}; keep them under 0.25 and 2): its error may pass 10% and is not in the error bars"
    ]
