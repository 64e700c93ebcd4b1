"""Runs the checks that are named, or all. The runs lie in run/validation and resume; remove it to start afresh."""

import sys

from validation import (
    approximations,
    bss,
    calibration,
    convergence,
    error_bars,
    exact,
    lattices,
    limits,
    ordering,
    orders,
    precision,
    self_energies,
    spectra,
    thermodynamics,
    transfers,
)

CHECKS = {
    "dmft": self_energies.dmft,
    "dcaplusplus": self_energies.dca_plus_plus,
    "dcaplusplus_cold": self_energies.dca_plus_plus_cold,
    "leblanc": thermodynamics.leblanc,
    "survey": convergence.survey,
    "survey_orbitals": convergence.survey_of_orbitals,
    "calibration": calibration.survey,
    "errors": error_bars.scatter_of_seeds,
    "lattice_errors": error_bars.scatter_of_susceptibilities,
    "precision": precision.mixed_against_double,
    "clusters": exact.susceptibilities,
    "between_momenta": transfers.between_momenta,
    "transfer_errors": transfers.scatter_of_seeds,
    "magnetism": ordering.dmft_magnetism,
    "pairing": ordering.d_wave,
    "lattices": lattices.dca_plus_plus,
    "bilayer": lattices.bilayer_pairing,
    "wannier": lattices.wannier,
    "neel": orders.neel,
    "weak_field": orders.weak_field,
    "onsets": orders.onsets,
    "order_errors": orders.scatter_of_seeds,
    "interpolation": spectra.interpolation,
    "spectra_errors": spectra.scatter_of_seeds,
    "bss_errors": bss.scatter_of_seeds,
    "bss_cold": bss.cold,
    "flex": approximations.flex,
    "nca": approximations.nca,
    "square": limits.square_lattice,
    "cubic": limits.cubic_lattice,
    "entropy": limits.entropies,
}

if unknown := set(sys.argv[1:]) - set(CHECKS):
    sys.exit(f"no check named {', '.join(unknown)}; there are {', '.join(CHECKS)}")
verdicts = []
for name in sys.argv[1:] or CHECKS:
    print(f"\n{name}: {CHECKS[name].__doc__}\n  {'':58} {'ours':18} {'theirs':18}", flush=True)
    for row in CHECKS[name]():
        print(row, flush=True)
        verdicts.append(row.agrees)
print(f"\n{sum(verdicts)} passed, {len(verdicts) - sum(verdicts)} failed")
sys.exit(not all(verdicts))
