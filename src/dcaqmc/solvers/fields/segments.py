"""The estimator of G(τ) at long times, for a single site whose moment is frozen.

In a Mott insulator an electron that is added for a long time τ turns the site's moment over for that time. So G(τ)
comes from the configurations that have a pair of kinks τ apart. With the hybridisation Δ, they come up with a
probability of order Δ(τ)², and then G is of order 1/Δ(τ). In a gap Δ(τ) is exponentially small, so a run sees none of
them, or one that swamps all else. The same holds for a bound pair at U < 0.

Here G(τ₂ − τ₁) is averaged exactly over two configurations: the chain's own, and the one in which all fields between
τ₁ and τ₂ are flipped. With R the ratio of their weights, and G′ the Green function of the second, the estimator is

    sign × (G + R G′)/(1 + |R|).

It has the same mean, and every configuration without kinks now contributes its share. It is too dear to measure often,
so it takes over only at those τ where the chain's own estimator rests on rare events. That is told from ⟨G²⟩/⟨G⟩²,
whose numerator is averaged over the same two configurations, and so counts the events that the run never saw.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from dcaqmc.arrays import Complex, Integer, Real
from dcaqmc.lattice.blocks import Blocks
from dcaqmc.solvers.fields.segment_flips import flip_segments
from dcaqmc.tally import Tally, signs_of

_STARTS = 16  # of the segments in one measurement, evenly spread over β
_OPERATIONS_OVER_THOSE_OF_THE_SWEEPS = 0.25  # they run slower than those, and add 30 to 70% to the time
# Below this |U|β, the gap of an insulator is too few times the temperature to make kinks rare.
_LEAST_INTERACTION_OVER_TEMPERATURE = 40
# β|Δ(β/2)| is −Im Δ at the Fermi level. Over |U| it is 0.1 or more in a metal, whose kinks are frequent.
_LARGEST_GAPPED_HYBRIDISATION = 0.02
# At this ⟨G²⟩/⟨G⟩² the two estimators are about equally noisy, and each gets half the weight.
_CROSSOVER_SECOND_MOMENT = 4000


@dataclass(frozen=True)
class SiteConfiguration:
    """A configuration of a single site, on points that stand in order of time.

    `bare[matrix, i, j]` is ⟨T c_i c†_j⟩ without interaction, and `potentials[matrix, i]` is the V of a field, or 0 at
    a point that has none. The `marks` are the points at even steps of time. One matrix may stand for both spins:
    then G↓ is G↑, or its transpose with the other sign if the site `is_mirrored`.
    """

    bare: Real
    potentials: Real
    marks: Integer
    sign: float
    is_mirrored: bool


def are_kinks_rare(bath: Complex, beta: float, interaction: float) -> bool:
    """Tell whether a site with the bath 𝒢[spin, ω] is cold and has a gap, so that it needs this estimator.

    With Im Δ = ω − Im 1/𝒢, the hybridisation at the longest time is Δ(β/2) = 2T Σ_n (−1)ⁿ Im Δ(iω_n). The series
    alternates, so the mean of its last two partial sums is taken.
    """
    if abs(interaction) * beta < _LEAST_INTERACTION_OVER_TEMPERATURE:
        return False
    index = np.arange(bath.shape[-1])
    terms = (-1) ** index * ((2 * index + 1) * np.pi / beta - (1 / bath).imag)
    at_fermi_level = 2 * (terms.sum(axis=-1) - terms[..., -1] / 2)
    return bool(np.abs(at_fermi_level).max() < _LARGEST_GAPPED_HYBRIDISATION * abs(interaction))


def sweeps_between_segments(fields: float, points: float, sweep: float) -> int:
    """Return how often to measure a site with so many fields and points, if a `sweep` takes that many operations."""
    operations = 5e6 + 600 * points**2 + (12 + _STARTS / 2) * fields * points**2
    return math.ceil(operations / (_OPERATIONS_OVER_THOSE_OF_THE_SWEEPS * sweep))


def segment_tally(site: SiteConfiguration) -> Tally:
    """Return one measurement, times its sign, which is also its weight.

    `segments[G or G², spin, τ]` is for G = ⟨T c(τ) c†⟩ at the marks. It is 0 at τ = 0, where there is no segment.
    """
    steps = len(site.marks)
    first = np.unique(np.arange(_STARTS) * steps // _STARTS)
    delays = np.arange(1, steps // 2 + 1)
    last = first[:, None] + delays
    starts, ends = site.marks[first], site.marks[last % steps]
    own, flipped = [], []
    sign_of_ratio, log_ratio = 1.0, 0.0
    spins_per_matrix = 2 // len(site.bare)
    for bare, potentials in zip(site.bare, site.potentials, strict=True):
        green = _green(bare, potentials)
        determinant_signs, log_determinants, *across = flip_segments(green, np.expm1(-2 * potentials), starts, ends)
        own.append([green[ends, starts[:, None]], green[starts[:, None], ends]])
        flipped.append(across)
        # The weight has a factor exp(−V/2) for each spin and field.
        before = np.cumsum(potentials) - potentials
        between = before[ends] - before[starts, None] + potentials.sum() * (last >= steps)
        sign_of_ratio = sign_of_ratio * determinant_signs**spins_per_matrix
        log_ratio = log_ratio + spins_per_matrix * (log_determinants + between)
    # G is antiperiodic, so it changes sign for a segment that reaches beyond β, and in the backward direction.
    signs = np.multiply.outer([1, -1], np.where(last < steps, 1, -1))
    green, flipped_green = signs * np.array(own), signs * np.array(flipped)
    own_share, flipped_share = expit(-log_ratio), expit(log_ratio)  # 1/(1 + |R|) and |R|/(1 + |R|)
    mean = site.sign * (own_share * green + sign_of_ratio * flipped_share * flipped_green)
    mean_square = own_share * green**2 + flipped_share * flipped_green**2
    means = np.array([mean, mean_square]).mean(axis=-2)
    sums = np.zeros((2, len(site.bare), steps))
    sums[..., delays] += means[:, :, 0]
    sums[..., steps - delays] += means[:, :, 1]
    sums[..., steps // 2] /= 2 - steps % 2  # both directions may reach β/2
    down = np.roll(sums[:, 0, ::-1], 1, axis=-1) if site.is_mirrored else sums[:, -1]
    return {"segments": np.stack([sums[:, 0], down], axis=1), "segment_weights": np.array(site.sign)}


def segment_sums(bins: Tally) -> Tally:
    """Return the bins' sums of segments, if they have any, scaled as though every sweep had measured them."""
    if "segments" not in bins:
        return {}
    own = bins["segment_weights"]
    weights = bins.get("weights", signs_of(bins)) * (own > 0)
    scales = weights / np.where(own > 0, own, 1)
    return {"segments": bins["segments"] * scales[:, None, None, None], "segment_weights": weights}


def long_time_correction(blocks: Blocks, green: Real, bins: Tally) -> Real:
    """Return what to add to the chain's own sums ⟨T c(τ) c†⟩[bin, channel, τ] at the marks. Its mean is 0."""
    sums = segment_sums(bins)
    weights, (means, squares) = sums["segment_weights"], sums["segments"].swapaxes(0, 1)
    by_label = np.zeros((len(weights), blocks.labels.max() + 1, green.shape[-1]))
    for spin, label in enumerate(blocks.labels.diagonal()[[0, -1]]):
        by_label[:, label] += means[:, spin] / 2
    mean_square = squares.sum(axis=(0, 1)) * weights.sum()
    squared_mean = (means.sum(axis=0) ** 2).sum(axis=0)
    share = mean_square**2 / (mean_square**2 + (_CROSSOVER_SECOND_MOMENT * squared_mean) ** 2 + 1e-300)
    return share * (blocks.gathered(by_label) - green * (weights > 0)[:, None, None])


def _green(bare: Real, potentials: Real) -> Real:
    """Return the solution of Dyson's equation, G = 𝒢 + (𝒢 − 1)(exp V − 1) G."""
    fields = np.flatnonzero(potentials)
    kernel = (bare - np.eye(len(bare)))[:, fields] * np.expm1(potentials[fields])
    green = bare.copy()
    green[fields] = np.linalg.solve(np.eye(len(fields)) - kernel[fields], bare[fields])
    green[potentials == 0] += kernel[potentials == 0] @ green[fields]
    return green
