"""The course of a job through its points: in turn, or with the lines of a scan side by side on groups of ranks."""

import contextlib
import os
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field

from dcaqmc.errors import DcaError, Stopped
from dcaqmc.log import Log
from dcaqmc.parallel.failure import Failures
from dcaqmc.parallel.groups import Groups
from dcaqmc.parallel.world import Ranks
from dcaqmc.parameters.neighbours import Neighbours
from dcaqmc.parameters.settings import Settings
from dcaqmc.parameters.study import Study
from dcaqmc.results.result import Result
from dcaqmc.results.store import Store
from dcaqmc.running import report
from dcaqmc.running.adoption import adopt_single_run
from dcaqmc.running.point import Point, claimed, finished_status
from dcaqmc.running.scan import Row, list_lines, row_of, write_summary
from dcaqmc.running.shapes import choice_lines
from dcaqmc.running.shares import Share, lines_of, shares_of
from dcaqmc.solvers.seam import Runtime

Solve = Callable[[Point], int]
_BYTES_AT_HAND = 4e6  # of the latest results, so that small points need not read their start from a file


@dataclass
class _Outcome:
    """The statuses of the points that are done, the errors that each ended one line, and any that ended all."""

    statuses: dict[int, int] = field(default_factory=dict)
    failures: dict[int, DcaError] = field(default_factory=dict)
    ending: DcaError | None = None


def work_through(study: Study, runtime: Runtime, solve: Solve) -> int:
    """Returns the exit status. If a line of a scan fails, the others are finished before its error is raised."""
    world, ranks_on_node = runtime.world, runtime.world.most_on_a_node()
    for line in world.from_root(lambda: list_lines(study) + choice_lines(study)):
        runtime.log.line(line)
    world.from_root(lambda: adopt_single_run(study, runtime.log))
    shares = world.from_root(lambda: shares_of(study, world.size, ranks_on_node))
    written = world.from_root(lambda: [os.path.exists(point.job.output) for point in study.points])
    if len(shares) > 1 and _is_folder_shared(study, world, runtime.log):
        outcomes, rows = _side_by_side(study, runtime, solve, shares, written)
    else:
        failures = Failures(world)
        course = _Course(study, runtime, solve, failures, written)
        outcomes, rows = [course.follow(lines_of(study))], course.rows
        failures.ranks.free()
    if endings := [outcome.ending for outcome in outcomes if outcome.ending]:
        raise min(endings, key=lambda error: (isinstance(error, Stopped), "signal" in str(error)))
    statuses = {place: status for outcome in outcomes for place, status in outcome.statuses.items()}
    errors = {place: error for outcome in outcomes for place, error in outcome.failures.items()}
    notes = [f"{study.points[place].job.output} failed, which ended its line: {errors[place]}" for place in errors]
    if study.is_scan and statuses:
        runtime.log.line(world.from_root(lambda: write_summary(study, rows, notes)))
    if errors:
        raise type(errors[min(errors)])(notes[0] + f". So did {len(notes) - 1} more" * (len(notes) > 1))
    return max(statuses.values())


class _Course:
    """Of one group. Its points start from its own, or from those that were `written` before the job began."""

    def __init__(self, study: Study, runtime: Runtime, solve: Solve, failures: Failures, written: list[bool]) -> None:
        self.study, self.runtime, self.solve, self.failures = study, runtime, solve, failures
        self.neighbours, self.outcome = Neighbours(study.points), _Outcome()
        self.finished = {place for place, is_written in enumerate(written) if is_written}
        self.rows: dict[int, Row] = {}
        self._at_hand: dict[str, Result] = {}

    def follow(self, lines: list[list[int]]) -> _Outcome:
        try:
            for line in lines:
                for place in line:
                    if not self._visit(place):
                        break
        except DcaError as error:
            if not self.failures.is_shared():
                raise
            self.outcome.ending = error
        return self.outcome

    def _visit(self, place: int) -> bool:
        """Whether the line can go on."""
        study, world, log = self.study, self.runtime.world, self.runtime.log
        store = Store(study.points[place], study.is_scan)
        log.line("\n" + report.description(store.settings) + _label(study, store.settings))
        with claimed(store, world, log):
            if (status := world.from_root(lambda: finished_status(store, log))) is None:
                if study.is_scan:
                    store.settings = store.settings.replace(start=world.from_root(lambda: self._start(place, store)))
                    store.start = self._at_hand.get(store.settings.loop.start)
                try:
                    status = Point(store, self.runtime).lead(self.solve)
                except DcaError as error:
                    if isinstance(error, Stopped) or not study.scanned or not self.failures.is_shared():
                        raise
                    log.warn(f"{error}. The other lines go on")
                    self.outcome.failures[place] = error
                    return False
        self.outcome.statuses[place] = status
        self.finished.add(place)
        if study.is_scan and store.brief:
            self._keep(place, store.brief)
        return True

    def _keep(self, place: int, result: Result) -> None:
        self.rows[place] = row_of(self.study, result, next(reversed(self.rows.values()), None))
        self._at_hand[self.study.points[place].job.output] = result
        size = sum(variable.values.nbytes + 1000 for variable in result.variables.values())
        while len(self._at_hand) * size > _BYTES_AT_HAND:
            del self._at_hand[next(iter(self._at_hand))]

    def _start(self, place: int, store: Store) -> str:
        earlier = store.result()
        return (earlier.settings if earlier else self.neighbours.started(place, self.finished)).loop.start


def _label(study: Study, settings: Settings) -> str:
    return "".join(f"; {name} = {settings.value(name):g}" for name in study.scanned if name != "nc")


def _side_by_side(
    study: Study, runtime: Runtime, solve: Solve, shares: list[Share], written: list[bool]
) -> tuple[list[_Outcome], dict[int, Row]]:
    for number, share in enumerate(shares, 1):
        ends = dict.fromkeys(_label(study, study.points[line[0]])[2:] for line in (share.lines[0], share.lines[-1]))
        runtime.log.line(f"group [{number}] has {share.ranks} rank{'s' * (share.ranks > 1)} for {' to '.join(ends)}")
    speaks = runtime.world.from_root(lambda: runtime.log.speaks)
    groups = Groups(runtime.world, [share.ranks for share in shares], runtime.alarm)
    own = Runtime(groups.ranks, runtime.alarm, _GroupLog(speaks and groups.ranks.is_root, groups.number + 1))
    course = _Course(study, own, solve, groups.failures, written)
    outcome = course.follow(shares[groups.number].lines)
    # Every group has the same clock, so none needs telling that the walltime is up.
    if outcome.ending and groups.ranks.is_root and (runtime.alarm.signal or not isinstance(outcome.ending, Stopped)):
        groups.halt()
    outcomes = groups.meet(outcome)
    return outcomes, {place: row for rows in runtime.world.gather(course.rows) for place, row in rows.items()}


class _GroupLog(Log):
    def __init__(self, speaks: bool, number: int) -> None:
        self._mark = f"[{number}] "
        super().__init__(speaks)

    def _write(self, text: str) -> None:
        super()._write("".join(self._mark + line for line in text.splitlines(keepends=True)))


def _is_folder_shared(study: Study, world: Ranks, log: Log) -> bool:
    """Each group reads and writes its own files, so all ranks must see the root's folder."""
    token = study.output.with_name(world.from_root(lambda: f".dcaqmc.{secrets.token_hex(8)}"))

    def leave() -> None:
        with contextlib.suppress(OSError):
            token.parent.mkdir(parents=True, exist_ok=True)
            token.touch()

    world.from_root(leave)
    is_shared = not world.largest(not os.path.exists(token))
    if world.is_root and os.path.exists(token):
        token.unlink()
    if not is_shared:
        log.line(f"not all ranks see the folder of {study.output}, so they stay in one group")
    return is_shared
