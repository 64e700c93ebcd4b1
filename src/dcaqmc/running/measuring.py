"""The solver as the loop sees it. The root asks for each measurement, and all ranks make it."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from dcaqmc.bath import Bath
from dcaqmc.errors import DcaError
from dcaqmc.log import Log
from dcaqmc.loop import disorder
from dcaqmc.loop.ensemble import Ensemble
from dcaqmc.loop.host import Host
from dcaqmc.loop.observables import Estimate
from dcaqmc.loop.seam import Purpose
from dcaqmc.parallel.alarm import Alarm
from dcaqmc.parallel.sampler import Sampler
from dcaqmc.parallel.seeds import DISORDER, seeds_of
from dcaqmc.parallel.two_particle import Rows
from dcaqmc.parallel.world import Ranks
from dcaqmc.results.state import Measurement, RunState
from dcaqmc.results.store import Store
from dcaqmc.tally import Tally, measurements_of, signs_of

_LABELS = {"iteration": "iteration", "probe": "probe", "final": "this part of the final measurement"}


@dataclass(frozen=True)
class Request:
    """`sign` and `stage` choose the realisations of any disorder; `probe` is the number of probes so far."""

    bath: Bath
    sweeps: int
    purpose: Purpose
    bins: int
    sign: float
    stage: tuple[int, ...]
    probe: int


class Measurer:
    def __init__(self, host: Host, store: Store, world: Ranks, alarm: Alarm, log: Log) -> None:
        self.host, self.settings, self.world = host, store.settings, world
        self.sampler = Sampler(host.cluster, store, world, alarm, log)
        self.seconds, self._all_are_sampling = 0.0, False

    def attach(self, state: RunState) -> None:
        self.sampler.attach(state)

    def serving(self, lead: Callable[[], int]) -> int:
        """Runs `lead` on the root, and its requests on every rank. All get its value, or raise its error."""
        if self.world.is_root:
            try:
                outcome: int | DcaError = lead()
            except DcaError as error:
                if self._all_are_sampling:  # the others have raised it too
                    raise
                outcome = error
            status = self.world.from_root(lambda: outcome)
        else:
            while isinstance(status := self.world.from_root(lambda: 0), Request):
                self._measure(status)
        self.sampler.close()
        assert isinstance(status, int)
        return status

    @property
    def fewest_sweeps(self) -> int:
        if self.settings.model.disorder:
            return disorder.fewest_sweeps(self.host, self.settings, self.sampler.state.sign or 1)
        return self.settings.qmc.bins

    def sample(self, bath: Bath, sweeps: int, purpose: Purpose, bins: int = 0) -> Measurement:
        state, model = self.sampler.state, self.settings.model
        if model.disorder and model.U and purpose == "final" and not state.sign:
            # The sign says how long each realisation must be.
            self.sample(bath, max(2, min(sweeps, self.settings.qmc.sweeps) // 8), "iteration")
        # The two probes of a pair share their realisations, whose scatter then cancels.
        probes = len(state.probes) // 2 if state.is_probing else len(state.probes)
        stage = len(state.history), state.final.sweeps if state.final else 0, probes
        request = Request(bath, state.measuring or sweeps, purpose, bins, state.sign or 1, stage, len(state.probes))
        began, self._all_are_sampling = time.perf_counter(), True
        ensemble, parts = self._measure(self.world.from_root(lambda: request))
        self.seconds, self._all_are_sampling = self.seconds + time.perf_counter() - began, False
        if purpose != "probe":
            state.sign = max(0.01, float(signs_of(parts).sum() / measurements_of(parts).sum()))
        return Measurement(bath, ensemble.binned(parts))

    def estimate(self, measurement: Measurement) -> Estimate:
        return Estimate(self.host, self.settings, measurement.bath, measurement.bins)

    def _measure(self, request: Request) -> tuple[Ensemble, Tally]:
        settings, bath, sweeps, rows = self.settings, request.bath, request.sweeps, None
        if settings.model.disorder:
            seeds = seeds_of(settings, DISORDER, *request.stage)
            ensemble: Ensemble = disorder.DisorderedEnsemble(
                self.host, bath, sweeps, settings, seeds, request.bins, request.sign
            )
        else:
            ensemble = Ensemble(self.host, bath, sweeps, settings.qmc.bins, request.bins)
        if settings.measure.two_particle and request.purpose == "final":
            rows = Rows.of_final(ensemble.bins)
        elif settings.measure.two_particle and request.purpose == "probe":
            rows = Rows.of_probe(ensemble.bins, request.probe, 2 * settings.loop.probes)
        return ensemble, self.sampler.sample(ensemble, _LABELS[request.purpose], rows)
