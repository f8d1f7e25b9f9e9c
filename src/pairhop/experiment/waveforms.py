"""What a lab's controls are at evenly spaced times: from a sequence to that table, and to and from its file.

Each sample is the mean of its coupling over the sample's time, so the pulses keep their areas at any rate.
"""

import io
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pairhop.errors import InputError
from pairhop.experiment.ramps import Schedule
from pairhop.experiment.sequence import Segment, loading, segments
from pairhop.experiment.tables import cell_value, header_and_rows
from pairhop.linalg.arrays import Array
from pairhop.models.rung_lattice import edge_depths
from pairhop.study.barrier import Barrier, edge_shape

FORMAT = 1
MOST_SAMPLES = 1_000_000  # of one run
RUNS = ("run", "control")
_LARGEST_FILE = 10**9
_COSINE_PIECES = 256
Waveforms = dict[str, Array]  # by the columns' names, in their units


@dataclass(frozen=True)
class Clock:
    """The ``bounds`` of the samples, in ħ/τ on the sequence's own time."""

    bounds: Array

    def means(self, starts: Array, lengths: Array, values: Array) -> Array:
        """Of a coupling that has these values on stretches that follow each other, and none outside."""
        times, areas = np.append(starts, starts[-1] + lengths[-1]), np.cumsum(np.append(0, lengths * values))
        return np.asarray(np.diff(np.interp(self.bounds, times, areas)) / np.diff(self.bounds))

    def held(self, rows: list[Segment], values: list[float]) -> Array:
        """Before the sequence and after it, the first and the last value stay."""
        times = np.array([self.bounds[0] - 1, *(row.start for row in rows[1:]), self.bounds[-1] + 1])
        return self.means(times[:-1], np.diff(times), np.array(values))


def _rung_hopping(clock: Clock, rows: list[Segment], barrier: Barrier | None, rise: float) -> Array:
    """The square pulses', and then at each of their edges what its shape changes."""
    pieces = []
    for row in rows:
        count = _COSINE_PIECES if row.shape == "cosine" else 1
        shares = np.arange(count) / count
        wave = np.cos(math.tau * (shares + 0.5 / count)) if row.shape == "cosine" else 1.0
        pieces.append(
            np.broadcast_arrays(
                row.start + row.duration * shares, row.duration / count, row.rung_hopping * wave
            )
        )
    found, spacing = clock.means(*np.concatenate(pieces, axis=1)), clock.bounds[1] - clock.bounds[0]
    levels = [0.0, *(row.rung_hopping for row in rows), 0.0]
    for row, before, after in zip(rows, levels, levels[2:], strict=False):
        if not (rise and row.rung_hopping and row.shape == "square"):
            continue
        shape = edge_shape(barrier, row.rung_hopping)
        times = rise * (np.linspace(0, 1, len(shape) + 1) - 1 + shape.mean())
        areas = row.rung_hopping * np.append(0, np.cumsum(shape)) * rise / len(shape)
        for beside, when, sense in ((before, row.start, 1), (after, row.start + row.duration, -1)):
            if not beside:
                first, last = np.searchsorted(clock.bounds, [when - rise - spacing, when + rise + spacing])
                since = np.clip(sense * (clock.bounds[first:last] - when), times[0], times[-1])
                excess = np.interp(since, times, areas) - row.rung_hopping * np.maximum(since, 0)
                found[first : last - 1] += sense * np.diff(excess) / spacing
    return found


def waveforms_of(schedule: Schedule, duration: float, rate: float) -> Waveforms:
    """At so many samples a second. They begin a rise time early, for the first edge."""
    problem, rows = schedule.problem, [loading(schedule), *segments(schedule, duration)]
    assert problem.study.units
    barrier, rise = Barrier.of(problem.tables), problem.tables.drive.rise_time or 0.0
    hertz, spacing = problem.study.units.hertz * problem.hopping, 1000 / rate / problem.scales.time
    count = math.ceil((rows[-1].start + rows[-1].duration + 2 * rise) / spacing - 1e-9)
    if not (pulses := 2 * sum(bool(row.rung_hopping) for row in rows)) <= count <= MOST_SAMPLES:
        raise InputError(
            f"sample_rate = {rate:g} Hz gives {count:,} samples. The pulses need {pulses:,} at least, "
            f"and the limit is {MOST_SAMPLES:,}."
        )
    clock = Clock(spacing * np.arange(count + 1) - rise)
    across, found = _rung_hopping(clock, rows, barrier, rise), {"time_ms": 1000 / rate * np.arange(count)}
    if barrier:
        lattice, frozen = barrier.lattice, next(row for row in rows if row.action == "readout")
        rising = ((clock.bounds[1:] - spacing / 2) - frozen.start - frozen.duration) / rise + 1
        own = abs(lattice.potential()(1, 0)) / lattice.hopping
        found |= {
            "lattice_depth_Er": edge_depths(lattice.depth, lattice.idle, np.clip(rising, 0, 1)),
            "barrier_depth_Er": barrier.depths(across),
            "interaction_share": clock.held(rows, [abs(row.idle_interaction) / own for row in rows]),
        }
        if long := lattice.pair.across.long_depth:
            found["superlattice_depth_Er"] = np.full(count, long)
        if across.min() < -1e-6 * across.max():
            found["rung_hopping_sign"] = np.where(across < 0, -1.0, 1.0)
    else:
        found |= {
            "leg_hopping_Hz": hertz * clock.held(rows, [row.leg_hopping for row in rows]),
            "rung_hopping_Hz": hertz * across,
            "interaction_Hz": hertz * clock.held(rows, [row.interaction for row in rows]),
        }
    found["leg_offset_Hz"] = hertz * clock.held(rows, [row.leg_offset for row in rows])
    for rung in range(len(rows[0].potentials)):
        found[f"rung{rung}_Hz"] = hertz * clock.held(
            rows, [sum(row.potentials[rung : rung + 1]) for row in rows]
        )
        if any(rows[0].hoppings):
            found[f"rung{rung}_hopping_Hz"] = hertz * clock.held(
                rows, [sum(row.hoppings[rung : rung + 1]) for row in rows]
            )
    return found


def as_text(runs: Mapping[str, Waveforms]) -> str:
    text, names = io.StringIO(), list(next(iter(runs.values())))
    text.write(",".join(["run", *names, "format"]) + "\n")
    for run, columns in runs.items():
        table = np.column_stack([columns.get(name, np.ones(len(columns["time_ms"]))) for name in names])
        # Adding 0 turns −0 into 0.
        np.savetxt(
            text, table.round(9) + 0.0, ",".join([run, "%.10g", *["%.7g"] * (len(names) - 1), str(FORMAT)])
        )
    return text.getvalue()


def read_waveforms(path: Path) -> dict[str, Waveforms]:
    """By their runs. The columns' names are in lower case."""
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{path} is larger than 1 GB, the limit for waveforms.")
        header, rows = header_and_rows(path.read_bytes(), lambda row: row.count("time_ms"))
    except OSError as error:
        raise InputError(f"{path} is no file of waveforms that can be read: {error.strerror}.") from None
    names, runs = [name.lower() for name in header], defaultdict[str, list[list[float | None]]](list)
    if "time_ms" not in names or "run" not in names or len(set(names)) < len(names):
        raise InputError(f"{path} needs a header with run, time_ms and the controls, each once.")
    for number, cells in rows:
        if len(cells) != len(names):
            raise InputError(
                f"The table is ragged: line {number} has {len(cells)} values, and not {len(names)}."
            )
        if (run := cells.pop(names.index("run")).lower()) not in RUNS:
            raise InputError(f"Line {number} is of the run {run[:20]!r}, and not of {' or '.join(RUNS)}.")
        runs[run].append(values := list(map(cell_value, cells)))
        if None in values or not math.isfinite(sum(filter(None, values))):
            named = zip((name for name in names if name != "run"), values, strict=True)
            bad = next((name for name, one in named if one is None or not math.isfinite(one)), "")
            raise InputError(
                f"Line {number} has a value that is no finite number, in the column {bad[:40]!r}."
            )
    names.remove("run")
    found = {run: dict(zip(names, np.array(table, float).T, strict=True)) for run, table in runs.items()}
    for run, columns in found.items():
        if (columns.pop("format", np.array(FORMAT)) != FORMAT).any():
            raise InputError(f"{path} is from a later pairhop. Upgrade pairhop.")
        steps = np.diff(columns["time_ms"])
        if not len(steps) or steps.min() <= 0 or np.ptp(steps) > steps.mean() / 10:
            raise InputError(f"The times of the {run} must rise in even steps. A line may be missing.")
    return found
