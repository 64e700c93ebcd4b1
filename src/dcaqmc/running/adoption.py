"""A single run that becomes a scan: its files take the names of their point, which frees X.nc for the summary."""

import os
from pathlib import Path

from dcaqmc.errors import DcaError, InputError
from dcaqmc.log import Log
from dcaqmc.parameters.settings import Settings
from dcaqmc.parameters.study import Study, companion
from dcaqmc.results.claim import Claim
from dcaqmc.results.result import Result, open_result
from dcaqmc.results.store import Store, check_same_input

_ANALYSES = {".lattice.nc": "lattice", ".spectra.nc": "spectra"}


def adopted_point(study: Study) -> tuple[int, Settings] | None:
    """Returns the place of the scan's point that a single run has begun or finished under the scan's own output.

    With it come that point's settings, with the run's seed and the name that its files are to get. A run that is no
    point of the scan gives None, and so does one that `start` names, or whose new name is taken.
    """
    if not study.is_scan or Path(study.first.loop.start) == study.output:
        return None
    single = Store(study.first)
    files = [_opened(path, ("run", "checkpoint")) for path in (single.output, single.checkpoint, single.previous)]
    run = next((file for file in files if file), None)
    if run is None:
        return None
    for place, point in enumerate(study.points):
        if point.model.beta != run.settings.model.beta:
            continue
        renamed = study.named(point, ())
        try:
            check_same_input(renamed, run, ("start",))
        except InputError:
            continue
        is_free = not any(os.path.lexists(target) for target in _moves_of_run(study, renamed).values())
        return (place, renamed) if is_free else None
    return None


def adopt_single_run(study: Study, log: Log) -> None:
    """Give the files of such a run their new names. The result goes last, so a job that is killed here can go on."""
    if not (adopted := adopted_point(study)):
        return
    output = Path(adopted[1].job.output)
    claim = Claim(study.output)
    claim.acquire(log.line)
    try:
        for source, target in (_moves_of_analyses(study, output) | _moves_of_run(study, adopted[1])).items():
            os.replace(source, target)
            log.line(f"{source} is of a point of this scan, and is now {target}")
    except OSError as error:
        raise DcaError(f"cannot rename {error.filename}: {error.strerror}") from None
    finally:
        claim.release()


def is_single_run(path: Path) -> bool:
    return _opened(path, ("run",)) is not None


def _moves_of_run(study: Study, point: Settings) -> dict[Path, Path]:
    """Returns the new name of each file that the single run has. A scan's summary is none of them."""
    old, new = Store(study.first), Store(point)
    moves = {old.previous: new.previous, old.checkpoint: new.checkpoint}
    if is_single_run(old.output):
        moves[old.output] = new.output
    return {source: target for source, target in moves.items() if os.path.lexists(source)}


def _moves_of_analyses(study: Study, output: Path) -> dict[Path, Path]:
    """The run's lattice quantities and spectra would stand in the way of the scan's."""
    return {
        companion(study.output, ending): companion(output, ending)
        for ending, kind in _ANALYSES.items()
        if _opened(companion(study.output, ending), (kind,)) and not os.path.lexists(companion(output, ending))
    }


def _opened(path: Path, kinds: tuple[str, ...]) -> Result | None:
    try:
        return open_result(path, kinds, restart=False)
    except InputError:
        return None
