"""From a lab's plain images at each hold to the parity fringes of its ladders."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pairhop.analysis.crop import cropped
from pairhop.analysis.fringes import FEWEST_HOLDS, Fringe, parities_in, with_fit
from pairhop.errors import InputError
from pairhop.experiment.settings import PrepareTable
from pairhop.experiment.shot_files import read_groups, read_shots
from pairhop.experiment.shot_frames import Reading
from pairhop.experiment.snapshots import shots_of
from pairhop.experiment.tables import cell_value
from pairhop.linalg.arrays import Array
from pairhop.questions.analyze.selection import full_number, source_of
from pairhop.questions.prepare.result import PrepareRecord
from pairhop.study.problem import Problem

_COLUMNS = ("hold", "hold_ms", "rungs")
Series = tuple[Fringe, list[Array]]  # a fringe that has its holds, and the images at each


def _number(text: object, name: str) -> float:
    if (value := cell_value(str(text))) is None or not 0 <= value < np.inf:
        raise InputError(f"A fringe has {name} = {str(text)[:20]!r}, where a number from 0 on belongs.")
    return value


def _by_ladder(source: Any, problem: Problem, reading: Reading) -> dict[int | None, dict[float, Array]]:
    """Without a column of lengths there is one ladder. Holds are in the study's unit of time."""
    if isinstance(source, Mapping):
        return {None: {_number(t, "hold"): read_shots(source_of(one), reading) for t, one in source.items()}}
    found, in_ms = defaultdict[int | None, dict[float, Array]](dict), bool(problem.study.units)
    for (bare, timed, rungs), shots in read_groups(
        source_of(source), replace(reading, split=_COLUMNS)
    ).items():
        if not (timed if in_ms else bare):
            raise InputError(
                f"A fringe's shots need a column, an array or an attribute {_COLUMNS[in_ms]}, since the study is "
                f"{'in' if in_ms else 'not in'} lab units. A hopping in Hz puts it in those."
            )
        holds, time = (
            found[round(_number(rungs, "rungs")) if rungs else None],
            _number(timed if in_ms else bare, "hold"),
        )
        holds[time] = np.concatenate([holds[time], shots]) if time in holds else shots
    return found


def _merged(holds: dict[float, Array]) -> dict[float, Array]:
    """Logged holds jitter, so those within a thousandth of the longest are one."""
    times = np.array(sorted(holds))
    groups = np.split(times, 1 + np.flatnonzero(np.diff(times) > times[-1] / 1000))
    return {float(np.median(some)): np.concatenate([holds[time] for time in some]) for some in groups}


def _series(source: Any, problem: Problem, reading: Reading) -> Iterator[Series]:
    if isinstance(source, PrepareRecord):
        if not any(one.shots for one in source.fringes):
            raise InputError(
                "This result holds no fringe's snapshots. Give it an edge_field and fringe_shots."
            )
        yield from ((one, list(map(shots_of, one.shots))) for one in source.fringes)
        return
    if not (field := problem.table(PrepareTable).edge_field):
        raise InputError("A fringe's frequency is compared with that of an atom. Give the edge_field.")
    for rungs, holds in _by_ladder(source, problem, reading).items():
        times = sorted(holds := _merged(holds))
        if len({holds[time].shape[2] for time in times}) > 1 or not any(one.any() for one in holds.values()):
            raise InputError(
                "A fringe's images are empty, or differ in size from hold to hold. Give the region."
            )
        whole = cropped(np.concatenate([holds[time] for time in times]), rungs)[0]
        phases = [time / problem.scales.time * field for time in times]
        fringe = Fringe(whole.shape[2], 0, field * problem.scales.energy, times, phases, [], [])
        yield fringe, np.split(whole, np.cumsum([len(holds[time]) for time in times[:-1]]))


def measured_fringes(sources: list[Any], problem: Problem, reading: Reading) -> tuple[list[Fringe], Array]:
    """From the shots that show every atom; and those of the longest ladder."""
    found, any_number = [], problem.with_values({("model", "particles"): None, ("model", "filling"): None})
    for fringe, images in (one for source in sources for one in _series(source, problem, reading)):
        numbers = np.concatenate([shots.sum(axis=(1, 2)) for shots in images])
        own = problem if fringe.rungs == problem.tables.model.rungs else any_number
        full = fringe.particles or full_number(own, numbers, fringe.rungs, 1.0)
        kept = [shots[shots.sum(axis=(1, 2)) == full] for shots in images]
        if len(kept) < FEWEST_HOLDS or not all(map(len, kept)):
            raise InputError(
                f"A fringe takes {FEWEST_HOLDS} holds at least, each with shots that show all {full} atoms. That of "
                f"{fringe.rungs} rungs has {len(kept)}, of which {sum(map(bool, map(len, kept)))} have such shots."
            )
        parity, errors = parities_in(kept)
        measured = Fringe(fringe.rungs, full, fringe.edge_field, fringe.holds, fringe.phases, parity, errors)
        found.append((with_fit(measured), kept))
    found.sort(key=lambda pair: pair[0].rungs)
    return [fringe for fringe, _ in found], np.concatenate(found[-1][1])
