"""From the binned tallies to sums of G, of the correlations, of n and of D."""

from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.crystal.interaction import Interaction
from dcaqmc.grid import Grid
from dcaqmc.lattice.blocks import Blocks
from dcaqmc.lattice.ordered_blocks import OrderedBlocks
from dcaqmc.solvers.ct_aux.kinds import Kinds, mean_field, mean_squares
from dcaqmc.solvers.ct_aux.smoothing import smoothed
from dcaqmc.solvers.fields.control_variates import control_by
from dcaqmc.solvers.fields.segments import long_time_correction
from dcaqmc.tally import Tally, signs_of

# Where |G/𝒢| is below this, as in a gap, Dyson's equation would enlarge what smoothing changes over ten times.
_SMALLEST_SMOOTHED_RATIO = 0.3


@dataclass(frozen=True)
class Sums:
    """Sums [bin, …] whose ratios to the `signs` are the means. Functions are [bin, channel, ω or τ].

    `tau` runs from 0⁺ to β⁻. `charge` includes its disconnected part, Nc n² at K = 0. `density` is a cell's.
    """

    signs: Real
    tau: Real
    g_omega: Complex
    g_tau: Real
    spin: Real
    charge: Real
    density: Real


def sums_of(blocks: Blocks, bath: Complex, beta: float, interaction: Interaction, bins: Tally) -> Sums:
    """For 𝒢[channel, ω], and bins whose labels are those of the `blocks`."""
    signs, cells, size = bins.get("weights", signs_of(bins)), blocks.cells, blocks.size
    weights, grid = signs[:, None, None], Grid(beta, bins["correlations"].shape[-1], bath.shape[1])
    kinds = Kinds.of(interaction, size)
    mean, occupations = _static(blocks, interaction, bins["occupations"])
    green, inverse = _combined_green(blocks, bath, bins, signs), blocks.inverse(bath)
    if "segments" in bins:
        green = green + _from_segments(blocks, green, bath, beta, bins, signs)
    scattering = blocks.product(inverse, green - weights * bath, inverse)
    smooth = _with_its_tail(scattering, blocks, interaction, mean, occupations, bins, grid)
    ratio = np.abs(green.sum(axis=0) / signs.sum())[blocks.diagonal] / np.abs(bath)[blocks.diagonal]
    scattering += np.minimum(ratio.min(axis=(0, 1)) / _SMALLEST_SMOOTHED_RATIO, 1) ** 2 * (smooth - scattering)
    change, free = blocks.product(bath, scattering, bath), grid.to_time(bath, jump=blocks.unit)
    g_tau = weights * free + grid.to_time(bath + change, jump=blocks.unit) - free

    def densities_of(g_tau: Real) -> Real:
        return 2 * signs[:, None] + 2 * blocks.local(g_tau)[..., 0]

    ends = (kinds.sites.T.ravel() == np.arange(size)[:, None]) / np.bincount(kinds.sites.ravel())[:, None]
    counted, points = (
        blocks.local(blocks.symmetrised(blocks.on_diagonal((ends @ np.vstack(list(part))).T)))[..., 0]
        for part in (2 * occupations[1:3], occupations[[0, 0]])
    )
    # The controls are the excess of vertices, which is the chain's slowest mode; the difference of two estimators of
    # n; and the excess of points. Those of the whole cell come before those of its orbitals.
    by_orbital = [counted - densities_of(g_tau), points - signs[:, None]]
    controls = [bins["excess_order"], *(control.mean(axis=1, keepdims=True) for control in by_orbital)]
    if isinstance(blocks, OrderedBlocks) and interaction:  # two estimators of the order on a site
        static, at_once = (blocks.parts(values)[1][..., 0].mean(axis=1, keepdims=True) for values in (mean, g_tau))
        controls.append(static / interaction.largest - blocks.order.spin * at_once)
    controlled = control_by(np.hstack(controls + by_orbital).T, signs)
    change, g_tau, products = map(controlled, (change, g_tau, occupations[3].T))
    densities = densities_of(g_tau)
    bins = bins | {"correlations": blocks.by_separation(bins["correlations"])}
    correlations = (
        correlation_sums(bins, densities.mean(axis=1), cells) if "correlation_weights" in bins else bins["correlations"]
    )
    correlations = correlations / cells
    _set_equal_times(correlations[:, :, : size**2, 0], kinds, densities, products)
    correlations = blocks.normal.to_momentum(correlations, has_signs=False)
    spin, charge = np.concatenate([correlations, correlations[..., :1]], axis=-1).swapaxes(0, 1)
    g_tau = grid.closed(g_tau, weights * blocks.unit)
    return Sums(signs, grid.tau, weights * bath + change, g_tau, spin, charge, densities.sum(axis=1))


def _combined_green(blocks: Blocks, bath: Complex, bins: Tally, signs: Real) -> Complex:
    """Return the sums of G[bin, channel, ω], mixed from its two estimators.

    The estimator 𝒢 − 𝒢M𝒢 gets the share G/𝒢, and the direct one the rest. To first order in the noise that makes
    Σ the ratio of the measured ΣG = −M𝒢 to the direct G, as in Bulla, Hewson and Pruschke's equation of motion.
    So Σ is as well known as G is, also where G is small. Nothing is fitted.
    """
    green = blocks.gathered(bins["green"][:, 0] + 1j * bins["green"][:, 1])
    if "green_difference" not in bins:  # results of earlier releases have only the first estimator
        return green
    difference = blocks.gathered(bins["green_difference"][:, 0] + 1j * bins["green_difference"][:, 1])
    direct = green + difference
    return direct - blocks.product(direct.sum(axis=0) / signs.sum(), blocks.inverse(bath), difference)


def _from_segments(blocks: Blocks, green: Complex, bath: Complex, beta: float, bins: Tally, signs: Real) -> Complex:
    """Return what the estimator of long times adds to the sums of G[bin, channel, ω]. Its mean is 0."""
    grid, weights = Grid(beta, bins["segments"].shape[-1], bath.shape[1]), signs[:, None, None]
    g_tau = weights * grid.to_time(bath, jump=blocks.unit) + grid.to_time(green - weights * bath, jump=0.0)
    correction = -long_time_correction(blocks, -g_tau, bins)
    # The marks resolve no higher frequencies, and there Σ would enlarge the spline's remainder by ω².
    return grid.to_frequency(correction, "cubic") * (grid.omega < np.pi / grid.step)


def _static(blocks: Blocks, interaction: Interaction, occupations: Real) -> tuple[Real, Real]:
    """The sums of Σ(∞)[bin, channel, 1], and a cell's occupations[4, kind, bin], from those [bin, 5, kind] of all."""
    has_holes = isinstance(blocks, OrderedBlocks) and blocks.order.is_pairing
    kinds = Kinds.of(interaction, blocks.sites, len(blocks.labels) > blocks.sites, has_holes)
    ends, terms = mean_field(kinds, by_kind := occupations.transpose(1, 2, 0))
    mean = np.zeros((blocks.labels.max() + 1, len(occupations)))
    np.add.at(mean, blocks.labels[ends], terms)
    by_cell = kinds.of_electrons(by_kind).reshape(4, blocks.cells, -1, len(occupations))
    return blocks.gathered(mean.T[..., None]), by_cell.mean(axis=1)


def _with_its_tail(
    scattering: Complex,
    blocks: Blocks,
    interaction: Interaction,
    mean: Real,
    occupations: Real,
    bins: Tally,
    grid: Grid,
) -> Complex:
    """Its first two terms are the mean and the mean square of the potential U (n − ½) + v that an electron meets."""
    signs = bins.get("weights", signs_of(bins))
    kinds, mean = Kinds.of(interaction, blocks.size), mean + np.reshape(bins.get("mean_level", 0), (-1, 1, 1))
    largest = (interaction.width**2 / 4 * signs + bins.get("square_level", 0)).sum() / grid.omega[0]
    square = blocks.on_diagonal(mean_squares(kinds, occupations, signs).T) + np.reshape(
        bins.get("square_level", 0), (-1, 1, 1)
    )
    known = smoothed(scattering, mean, blocks.symmetrised(square) / grid.omega[0], largest, signs)
    if len(interaction.pairs) == blocks.size:
        return known
    # Between two orbitals, or where some pairs have no vertices, the square holds correlations that are not measured.
    has_all_pairs = len(interaction.pairs) == blocks.size * (2 * blocks.size - 1)
    return np.where(blocks.unit * has_all_pairs, known, smoothed(scattering, mean, None, largest, signs))


def _set_equal_times(local: Real, kinds: Kinds, densities: Real, products: Real) -> None:
    """In a cell, local[bin, spin or charge, (a, b)] follows from n and the pairs' ⟨n n′⟩, which are known better."""
    size, (spin, charge) = densities.shape[1], local.swapaxes(0, 1)
    parts, is_equal = np.array([charge - spin, charge + spin]) / 4, kinds.spins[:, 0] == kinds.spins[:, 1]
    parts[1, :, :: size + 1] = densities / 2
    for equal, a, b in set(zip(is_equal.tolist(), *kinds.sites.T.tolist(), strict=True)):
        mean = products[:, (is_equal == equal) & (kinds.sites == (a, b)).all(axis=1)].mean(axis=1)
        parts[int(equal), :, a * size + b] = parts[int(equal), :, b * size + a] = mean
    spin[:], charge[:] = 2 * (parts[1] - parts[0]), 2 * (parts[1] + parts[0])


def correlation_sums(bins: Tally, density: Real, cells: int) -> Real:
    """[bin, spin or charge, label, τ], brought to the same weights as the other sums.

    Each bin has the mean of all, and its own share of the noise. The charge also takes the noise of the bins' `density`
    in place of that of its own, so that this cancels when n² is subtracted.
    """
    signs, (own_signs, own_density) = signs_of(bins), bins["correlation_weights"].T
    mean, scale = bins["correlations"].sum(axis=0) / own_signs.sum(), signs.sum() / own_signs.sum()
    sums = scale * bins["correlations"] + np.multiply.outer(signs - scale * own_signs, mean)
    best, own = density.sum() / signs.sum(), own_density.sum() / own_signs.sum()
    excess = density - own * signs - scale * (own_density - own * own_signs)
    sums[:, 1] += cells * (best + own) * excess[:, None, None]
    return sums
