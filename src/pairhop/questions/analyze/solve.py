"""What do these snapshots show?"""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pairhop.analysis.crop import cropped
from pairhop.analysis.resampling import ORDERS, Resampled, resampled, with_errors
from pairhop.analysis.signatures import NAMES, Strings
from pairhop.analysis.support import FEWEST_SHOTS, judged
from pairhop.errors import InputError
from pairhop.experiment.settings import AnalyzeTable, DetectTable
from pairhop.experiment.shot_files import Reading, read_shots
from pairhop.experiment.snapshots import shots_of
from pairhop.files import PathLike
from pairhop.linalg.arrays import Array
from pairhop.questions.analyze.result import Profile
from pairhop.questions.analyze.show import AnalyzeResult
from pairhop.questions.keywords import keyword, takes_keywords
from pairhop.questions.readouts import ReadoutRecord
from pairhop.questions.schema import resolve
from pairhop.questions.shown import Result
from pairhop.study.problem import Problem
from pairhop.study.reading import unused_note
from pairhop.study.sizes import particles_on
from pairhop.study.study import StudyLike

KEYS = ("efficiency", "select", "layout", "dataset", "string_ends")
_COMMON = 0.05  # of the likeliest atom number's shots: a higher number with fewer is a false count
_BINOMIAL = 0.1  # missed atoms alone give a quarter to a half
_LEAST_EFFICIENCY = 0.5
_SIGMAS = 4.0
_LARGEST_FACTOR = 1e100  # of a correction


def _full_number(problem: Problem, numbers: Array, rungs: int, efficiency: float) -> int:
    """The study's. Otherwise the highest that is common, since atoms are missed and seldom made up."""
    model = problem.tables.model
    if model.particles is not None:
        return model.particles
    if model.filling:
        return particles_on(rungs, model.filling)
    counts = np.bincount(numbers)
    full = int(np.flatnonzero(counts >= _COMMON * counts.max())[-1])
    # If many shots miss one atom, others must miss two. Otherwise the highest number is that of false counts.
    while full > counts.argmax() and (
        full < 2 or counts[full] * counts[full - 2] < _BINOMIAL * counts[full - 1] ** 2
    ):
        full -= 1
    return max(full, round(numbers.mean() / efficiency) if efficiency < 1 else 0)


def _without_empty(shots: Array, efficiency: float) -> tuple[Array, list[str]]:
    """They are failed loads, unless the imaging can miss every atom: then its correction needs them."""
    numbers = shots.sum(axis=(1, 2))
    if numbers.all() or len(shots) * (1 - efficiency) ** numbers.max() > 1:
        return shots, []
    return shots[numbers > 0], [f"{np.sum(numbers == 0):,} shots are empty, and are left out."]


def _selected(problem: Problem, shots: Array, efficiency: float) -> tuple[Array, int | None, list[str]]:
    """The shots to use, their atom number if they have one, and notes."""
    select, numbers = problem.table(AnalyzeTable).select, shots.sum(axis=(1, 2))
    if select is False:
        if efficiency == 1 and numbers.min() < numbers.max():
            return (
                shots,
                None,
                ["The atom number varies, and no efficiency is given: a missed atom flips a string."],
            )
        return shots, None, []
    full = _full_number(problem, numbers, shots.shape[2], efficiency)
    kept, notes = shots[numbers == full], []
    if len(kept) < min(FEWEST_SHOTS, len(shots)) and select is None and efficiency < 1:
        return (
            shots,
            None,
            [f"Only {len(kept)} shots show all {full} atoms, so all are used, corrected for the efficiency."],
        )
    if not len(kept):
        raise InputError(
            f"No shot has {full} atoms: they have from {numbers.min()} to {numbers.max()}. Give particles, or "
            "select = false with the efficiency."
        )
    if (
        problem.values.model.particles is None
        and not problem.values.model.filling
        and full != np.bincount(numbers).argmax()
    ):
        notes.append(
            f"{full} atoms are taken as the full number, though it is not the commonest. If not, give particles."
        )
    if np.sum(numbers > full) > _COMMON * len(kept):
        notes.append(
            f"{np.sum(numbers > full):,} shots have more than {full} atoms, so some kept ones may have missed one."
        )
    if efficiency < 1:
        notes.append(
            "A shot that shows every atom has missed none, so the kept ones need no correction for the efficiency."
        )
    return kept, full, notes


def _data(shots: Any) -> Any:
    if isinstance(shots, ReadoutRecord):
        if not shots.readout_shots:
            raise InputError("This result holds no snapshots. Ask it for shots.")
        return shots_of(shots.readout_shots)
    if (
        isinstance(shots, list)
        and shots
        and all(isinstance(one, str) and set(one) <= set("0ab2") for one in shots)
    ):
        if len(set(map(len, shots))) > 1:
            raise InputError("The snapshots are ragged: their patterns differ in length.")
        return shots_of(shots)
    return Path(shots) if isinstance(shots, str | os.PathLike) else shots


def _require_correctable(shots: Array, efficiency: float) -> None:
    if efficiency < _LEAST_EFFICIENCY or np.log(2 / efficiency - 1) * 2 * shots.shape[2] > np.log(
        _LARGEST_FACTOR
    ):
        raise InputError(f"efficiency = {efficiency:g} is too low to correct strings of this ladder for.")


def _require_possible(found: Resampled, efficiency: float) -> None:
    """A correction for atoms that were not missed grows with the string's length, and its error does not cover that."""
    values, errors = with_errors(found.orders)
    if (abs(values) - _SIGMAS * errors > 1).any():
        raise InputError(
            f"Corrected for efficiency = {efficiency:g}, a string has the size {abs(values).max():.3g}, and none can "
            "exceed 1. The imaging missed fewer atoms than that, or the shots are too few for so large a correction."
        )


@takes_keywords([keyword(name, "analyze") for name in KEYS])
def analyze(shots: PathLike | ArrayLike | Result, study: StudyLike = None, **settings: Any) -> AnalyzeResult:
    """The signatures of snapshots that were taken after the readout pulse, and what they support.

    The string order is ⟨Jx_i · Π (−1)^N_l · Jx_j⟩, with l between the two ends, and the parity order is ⟨Π (−1)^N_l⟩.

    Parameters
    ----------
    shots
        A NumPy, HDF5 or CSV file, an array of the shape (shots, 2, rungs), or the result of `prepare` or `detect`.

    Examples
    --------
    >>> shots = pairhop.ground_state(rungs=6).rotated("y", np.pi / 2).snapshots(200, seed=0)
    >>> pairhop.analyze(shots).kept
    200
    """
    problem = Problem.of(resolve(study, settings, "analyze"))
    table, imaging = problem.table(AnalyzeTable), problem.table(DetectTable)
    reading = Reading(table.layout, table.dataset)
    data, efficiency = read_shots(_data(shots), reading), imaging.efficiency
    simulated = data.shape[2] if isinstance(shots, ReadoutRecord) else None
    if not data.any() or not efficiency:
        raise InputError(
            "The snapshots are empty: none shows an atom." if efficiency else "efficiency must be above 0."
        )
    data, crop_notes = cropped(data, problem.tables.model.rungs or simulated)
    filled, empty_notes = _without_empty(data, efficiency)
    kept, particles, notes = _selected(problem, filled, efficiency)
    if particles is None:
        _require_correctable(kept, efficiency)
    if len(kept) < FEWEST_SHOTS:
        notes.append(f"With fewer than {FEWEST_SHOTS} shots the errors can be far too small.")
    strings = Strings.on(data.shape[2], imaging.string_ends)
    found = resampled(
        kept, strings, efficiency if particles is None else 1.0, np.random.default_rng(problem.tables.seed)
    )
    if particles is None and efficiency < 1 and len(kept) >= FEWEST_SHOTS:
        _require_possible(found, efficiency)
    judgement, numbers = judged(found, strings, kept), dict[str, Any]()
    for name, value, error in zip(
        NAMES, *(part.tolist() for part in with_errors(found.signatures)), strict=True
    ):
        numbers |= {name: value, f"{name}_error": error if len(kept) > 1 else None}
    values, errors = with_errors(found.orders)
    used = "all used" if len(kept) == len(data) else f"{len(kept):,} kept"
    result = AnalyzeResult(
        system=f"{len(data):,} shots of {strings.rungs} rungs, {used}"
        + (f", with {particles} atoms" if particles else ""),
        verdict=judgement.support,
        evidence=judgement.evidence,
        shots=len(data),
        kept=len(kept),
        rungs=strings.rungs,
        particles=particles,
        efficiency=efficiency,
        string_ends=[strings.first, strings.last],
        shots_to_settle=judgement.shots,
        distances=list(range(1, values.shape[1] + 1)),
        orders=[Profile(*parts) for parts in zip(ORDERS, values.tolist(), errors.tolist(), strict=True)],
        atom_numbers=np.bincount(data.sum(axis=(1, 2))).tolist(),
        **numbers,
    )
    # A study describes the whole experiment, of which only the imaging concerns the data.
    unused = [place for place in problem.unused if study is None or place.startswith("analyze.")]
    notes = [
        *problem.study.notes,
        *reading.notes,
        *crop_notes,
        *empty_notes,
        *notes,
        *unused_note("analyze", unused),
    ]
    return replace(result, notes=notes, unused=problem.unused)
