"""Everything that can be refused before any work is done."""

import os
from pathlib import Path

from dcaqmc.errors import InputError
from dcaqmc.loop.host import frequency_count
from dcaqmc.loop.start import open_start
from dcaqmc.parallel.memory import available_per_rank, in_bytes, needed_per_rank, smallest_block
from dcaqmc.parameters.settings import Settings
from dcaqmc.parameters.study import BUILT_IN_STARTS, Study, naming, read_study
from dcaqmc.results.store import Store
from dcaqmc.running.scan import check_summary

MAX_FREQUENCIES = 20000
MAX_STEP_INTERACTION = 10


def checked_study(path: Path, ranks: int | None, ranks_on_node: int) -> Study:
    study = read_study(path)
    with naming(path):
        preflight(study, ranks, ranks_on_node)
    return study


def preflight(study: Study, ranks: int | None, ranks_on_node: int) -> None:
    """`ranks` is None where the size of the job is not known yet."""
    if ranks:
        _check_blocks(study, ranks)
    available = available_per_rank(ranks_on_node)
    for settings in study.points:
        _check_size(study, settings, available)
    _check_output(study)
    for settings in study.points:
        store = Store(settings, study.is_scan)
        is_begun = store.result() or store.checkpoint.exists()
        if settings is study.points[0] and settings.loop.start not in BUILT_IN_STARTS and not is_begun:
            try:
                open_start(settings)
            except InputError as error:
                mend = "start takes 'perturbation', 'zero' or a result file"
                raise study.given.error(f"{error}; {mend}", "start") from None


def _check_blocks(study: Study, ranks: int) -> None:
    block_size = study.points[0].parallel.block_size
    if ranks % block_size:
        sizes = ", ".join(str(size) for size in range(1, ranks + 1) if ranks % size == 0)
        raise study.given.error(
            f"block_size = {block_size} does not divide the number of ranks, {ranks}; these sizes would: {sizes}",
            "block_size",
        )


def _check_size(study: Study, settings: Settings, available: float) -> None:
    block_size, sites, slices = settings.parallel.block_size, settings.cluster.nc, settings.qmc.slices
    if block_size > sites * slices:
        raise study.given.error(f"block_size is more than the {sites * slices} columns of G; lower it", "block_size")
    if (needed_slices := abs(settings.model.U) * settings.model.beta / MAX_STEP_INTERACTION) > slices:
        raise study.given.error(
            f"|U| dtau is past the limit of {MAX_STEP_INTERACTION}, where G loses all its digits; a useful result "
            f"needs about {5 * needed_slices:.0f} slices",
            "slices",
            "dtau",
        )
    if frequency_count(settings) > MAX_FREQUENCIES:
        raise study.given.error(
            f"beta = {settings.model.beta:g} at these energies needs {frequency_count(settings)} frequencies, past "
            f"the limit of {MAX_FREQUENCIES}; raise the temperature, or check the units",
            "beta",
            "temperature",
        )
    if (needed := needed_per_rank(settings, block_size)) > available:
        fitting = smallest_block(settings, available)
        mend = f"block_size = {fitting} would fit, with as much memory per rank" if fitting else "no block_size fits"
        raise study.given.error(
            f"nc = {sites} with {slices} slices needs {in_bytes(needed)} of memory per rank, and "
            f"{in_bytes(available)} is available; {mend}. Otherwise lower nc or slices"
            + ", or the two-particle frequencies or momenta" * settings.measure.two_particle
            + ", or realisations" * bool(settings.model.disorder),
            "nc",
            "a1",
            "slices",
            "dtau",
        )


def _check_output(study: Study) -> None:
    folder = next(path for path in study.output.absolute().parents if os.path.lexists(path))
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        cause = "is not writable" if folder.is_dir() else "is not a folder"
        raise study.given.error(f"cannot write the output {study.output}: {folder} {cause}", "output")
    if max(len(os.fsencode(Path(point.job.output).name)) for point in study.points) > 220:
        raise study.given.error("the name of the output is too long; shorten it", "output")
    if study.is_scan:
        check_summary(study)
