"""The orders that have a name, and which eigenvalue of the Bethe-Salpeter kernel signals each of them.

An order `x` has the variables `eigenvalue_x` and `inverse_chi_x` in the lattice file of a run. Its `symbol` names its
transition temperature in that of a scan, as in `t_neel`.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from dcaqmc.arrays import Real
from dcaqmc.results.netcdf import Contents


@dataclass(frozen=True)
class Instability:
    """An order of the `channel` 'spin', 'charge' or 'pair'. `temperature` and `adjective` are its words in the log.

    The `place` of its momentum is 'centre'; 'staggered', for the momentum and the signs of the orbitals that the
    antiferromagnet has; or 'peak', for wherever the static susceptibility is largest.
    """

    symbol: str
    temperature: str
    adjective: str
    channel: str
    place: str
    symmetry: str = "s"

    @property
    def title(self) -> str:
        return f"{self.temperature} ({self.adjective})"

    def labels(self, staggered_place: str, peak_labels: Mapping[str, str]) -> list[str]:
        """Returns the labels that its mode may have, the most fitting first."""
        if self.place == "peak":
            return [peak_labels[self.channel]] if self.channel in peak_labels else []
        if self.place == "staggered":
            plain = f"{self.channel} {staggered_place} s"
            return [f"{plain} staggered", plain]
        label = f"{self.channel} {self.place} {self.symmetry}"
        return [label, label.replace(" s singlet", " s± singlet")]


INSTABILITIES = {
    "af": Instability("neel", "T_N", "antiferromagnetic", "spin", "staggered"),
    "d": Instability("c", "T_c", "d-wave", "pair", "centre", "d singlet"),
    "s": Instability("s", "T_c", "s-wave", "pair", "centre", "s singlet"),
    "p": Instability("p", "T_c", "p-wave", "pair", "centre", "p triplet"),
    "charge_order": Instability("charge_order", "T_CO", "staggered charge order", "charge", "staggered"),
    "ferro": Instability("ferro", "T_Curie", "ferromagnetic", "spin", "centre"),
    "separation": Instability("separation", "T_PS", "phase separation", "charge", "centre"),
    "sdw": Instability("sdw", "T_SDW", "spin density wave", "spin", "peak"),
    "cdw": Instability("cdw", "T_CDW", "charge density wave", "charge", "peak"),
}
DENSITY_WAVES = {each.channel: name for name, each in INSTABILITIES.items() if each.place == "peak"}


def add_named_eigenvalues(contents: Contents, staggered_place: str, peak_labels: Mapping[str, str]) -> None:
    """Add `eigenvalue_x` of each order whose mode the contents have, and `mode_order`, the order of each mode.

    `peak_labels` has, for spin and charge, the label of the mode at the peak of χ. A mode that fits several orders
    belongs to the first, so a peak at the zone's corner is the antiferromagnet, and no spin density wave.
    """
    labels = list(contents["mode_label"])
    orders = [""] * len(labels)
    for name, instability in INSTABILITIES.items():
        found = [label for label in instability.labels(staggered_place, peak_labels) if label in labels]
        if not found:
            continue
        row = labels.index(found[0])
        meaning = f"eigenvalue of the mode '{found[0]}'"
        contents.add(f"eigenvalue_{name}", "", contents["eigenvalue"][row], meaning, contents.error("eigenvalue")[row])
        orders[row] = orders[row] or name
    contents.add("mode_order", "mode", orders, "the x of eigenvalue_x, for a mode whose order has a name")


def add_inverse(contents: Contents, name: str, inverse: float, error: float) -> None:
    """Add `inverse_chi_x` for the order of this name."""
    meaning = f"1/chi of the {name} order, continued through zero past its instability"
    contents.add(f"inverse_chi_{name}", "", inverse, meaning, error)


def add_peak_momentum(contents: Contents, channel: str, momentum: Real) -> None:
    """Add `Q_sdw` or `Q_cdw`. Between layers the momentum ends with its qz."""
    meaning = f"momentum at which the static {channel} susceptibility is largest; between layers, with qz"
    contents.add(f"Q_{DENSITY_WAVES[channel]}", "component", momentum, meaning)
