"""Where the files of an input lie, if an earlier run named them otherwise."""

import dataclasses
import itertools
import os
from pathlib import Path

from dcaqmc.errors import InputError
from dcaqmc.parameters.given import LINE_KEYS
from dcaqmc.parameters.settings import Settings
from dcaqmc.parameters.study import Study, read_study
from dcaqmc.results.result import open_earlier
from dcaqmc.results.store import Store
from dcaqmc.running.adoption import adopted_point
from dcaqmc.running.scan import check_summary


def located_study(path: Path) -> Study:
    """`in_U4.5` writes `in_U4.5.nc`, unless its run lies under `in_U4.nc`, as the first release named it."""
    study = read_study(path)
    if "output" in study.given.values or study.output.name == path.stem + ".nc":
        return study
    if os.path.lexists(study.output) or set(_owned(study)) != {None}:
        return study
    short = read_study(path, path.stem + ".nc")
    owned = _owned(short)
    if True not in owned or False in owned or (short.is_scan and not _owns_summary(short, all(owned))):
        return study
    return short


def with_earlier_files(study: Study) -> Study:
    """A file's name has only the keys that are scanned. So a point may have been made when those were others.

    It may also have been a single run, whose files are renamed when the scan begins.
    """
    if not study.is_scan:
        return study
    keys = [name for name in LINE_KEYS if study.first.value(name) is not None]
    choices = [names for count in range(len(keys) + 1) for names in itertools.combinations(keys, count)]

    def located(point: Settings) -> Settings:
        stores = [Store(study.named(point, names), True) for names in choices if names != study.scanned]
        earlier = next((store.settings for store in stores if store.owns_files()), None)
        return earlier if earlier and not Store(point, True).owns_files() else point

    points = list(map(located, study.points))
    if adopted := adopted_point(study):
        place, renamed = adopted
        points[place] = renamed
    return dataclasses.replace(study, points=tuple(points))


def _owned(study: Study) -> list[bool | None]:
    return [Store(settings, study.is_scan).owns_files() for settings in study.points]


def _owns_summary(study: Study, has_all_points: bool) -> bool:
    """Another scan may merely have some points in common with this one."""
    try:
        check_summary(study)
        summary = open_earlier(study.output, "scan")
    except InputError:
        return False
    names = {Path(settings.job.output).name for settings in study.points}
    return has_all_points or summary is None or names >= set(summary["file"])
