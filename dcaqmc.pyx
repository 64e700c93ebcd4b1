"""The main program: part 1 of Jarrell, Maier, Huscroft and Moukouri, Phys. Rev. B 64, 195130 (2001)."""

from threadpoolctl import threadpool_limits

from dcaqmc.parameters.study import Study
from dcaqmc.results.store import Store
from dcaqmc.running import report
from dcaqmc.running.point import Point, Runtime, claimed, finished_status
from dcaqmc.running.scan import write_summary


def run(study: Study, runtime: Runtime) -> int:
    """Solve each point of the input in turn. Returns the exit status."""
    first, statuses = study.points[0], []
    runtime.log.line(report.heading(first, runtime.world.size))
    with threadpool_limits(first.parallel.threads):
        for settings in study.points:
            runtime.log.line("\n" + report.description(settings))
            store = Store(settings, study.is_scan)
            with claimed(store, runtime.world):
                status = runtime.world.from_root(lambda: finished_status(store, runtime.log))
                statuses.append(solve(Point(store, runtime)) if status is None else status)
    if study.is_scan:
        runtime.log.line(runtime.world.from_root(lambda: write_summary(study)))
    return max(statuses)


def solve(point: Point) -> int:
    """The paper's eight steps."""
    host, sweeps = point.host, point.settings.qmc.sweeps
    state = point.state                                     # 1. a first Σ, or the checkpoint's
    while state.is_iterating:
        mu = host.chemical_potential(state.sigma)
        green = host.coarse_grain(state.sigma, mu)          # 2. Ḡ(K, iω)
        bath = host.exclude_cluster(green, state.sigma, mu)  # 3. 1/𝒢 = 1/Ḡ + Σ
        bare = point.to_cluster_time(bath, sweeps)          # 4. 𝒢(x, τ)
        bins = point.sample(bare, "iteration")              # 5. Monte Carlo
        estimate = point.estimate(bath, bins)               # 6. Σ = 1/𝒢 − 1/G
        point.record(estimate)                              # 7. mix, and test for convergence
    final = point.measure_final(host.bath(state.sigma))     # 8. the binned measurement
    return point.write(final)
