"""The state of an earlier release, brought into today's form. Format 1 keeps Σ in place of the baths."""

import numpy as np

from dcaqmc.bath import Bath
from dcaqmc.loop import probes
from dcaqmc.loop.bearing import Bearing
from dcaqmc.loop.equations import residual_of, unknowns_of
from dcaqmc.loop.host import Host
from dcaqmc.loop.iteration import Loop
from dcaqmc.loop.observables import Estimate
from dcaqmc.results.state import FirstFormat, Measurement, RunState, Visit
from dcaqmc.tally import has_sign, sweeps_of


def migrate(loop: Loop) -> None:
    """Every sweep of an iteration or of the final measurement is kept, and so is a whole set of probes.

    A loop that was still running must converge again by today's test, and gets its `iterations` afresh.
    """
    state, host, settings = loop.state, loop.host, loop.settings
    if state.final and "squared_sweeps" not in state.final.bins and loop.solver.is_sampled:
        # Earlier releases do not keep the lengths of the pool's parts, so those are taken to be equal.
        squares = sweeps_of(state.final.bins) ** 2.0 / state.parts
        state.final = Measurement(state.final.bath, state.final.bins | {"squared_sweeps": squares})
    if state.stored and "is_repairing" not in state.stored.attributes:
        # Earlier releases do not mark a part that goes beyond final_sweeps. None is longer than the pool before it.
        is_complete = not state.is_iterating and state.final_sweeps >= settings.qmc.final_sweeps
        state.is_repairing = is_complete and not state.is_probing and 0 < state.measuring <= state.final_sweeps
    old, state.first_format = state.first_format, None
    if old is None:
        return
    state.bath, state.is_hurrying = host.bath(state.sigma), False
    if state.is_iterating:
        state.is_converged = False
        return
    state.is_written = True
    if old.final:
        squares = {"squared_sweeps": sweeps_of(old.final) ** 2.0}
        state.final, state.parts = Measurement(state.bath, old.final | squares), 1
    if not state.history or not settings.model.interaction and not settings.model.disorder:
        return
    state.known_sweeps = old.averaged * settings.qmc.sweeps
    baths = _probe_baths(host, state, old)
    if state.final and baths and len(baths) == len(old.probes) and all(map(has_sign, old.probes)):
        _keep_probes(loop, [Measurement(*probe) for probe in zip(baths, old.probes, strict=True)])
        return
    probes.forget(state)
    state.is_probing = bool(settings.loop.probes)
    if len(old.probes) < len(baths):  # the measurement under way is a probe
        loop.solver.abandon()


def _keep_probes(loop: Loop, kept: list[Measurement]) -> None:
    state, host, final = loop.state, loop.host, loop.state.final
    assert final
    noise = Bearing(host, state, loop.estimate(final)).step_noise * final.sweeps**0.5
    state.probes, state.probes_are_paired, state.is_probed = kept, False, True
    state.probe_visits = [
        Visit(
            unknowns_of(host, probe.bath),
            residual_of(host, Estimate(host, loop.solver, probe)),
            noise / probe.sweeps**0.5,
        )
        for probe in kept
    ]


def _probe_baths(host: Host, state: RunState, old: FirstFormat) -> list[Bath]:
    """A probe added its mode of μ and 1/𝒢 times a gain, or its mode of Σ until that reached 0.15 (ω − Im Σ)."""
    bath = state.bath
    if old.modes:
        return [
            host.symmetrised(bath.mu + gain * mu, 1 / (1 / bath.green + gain * inverse))
            for mu, inverse, gain in zip(*old.modes, strict=True)
        ]
    room = 0.15 * (host.grid.omega + np.abs(state.sigma.imag))
    modes = () if old.sigma_modes is None else old.sigma_modes
    return [host.bath(state.sigma + mode / np.abs(mode / room).max()) for mode in modes]
