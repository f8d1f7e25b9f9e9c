"""What would a microscope and a spectrometer see in the ground state?"""

from functools import partial

import numpy as np

from pairhop.analysis.signatures import Strings
from pairhop.errors import InputError
from pairhop.experiment.readout import images
from pairhop.experiment.settings import DetectTable
from pairhop.experiment.snapshots import summarized
from pairhop.operators.notation import term
from pairhop.progress import Progress
from pairhop.questions.detect.bragg import RESOLUTION, bragg, bragg_runs
from pairhop.questions.detect.result import DetectRecord
from pairhop.questions.detect.signals import SIGNALS_TIME, Signals, signals
from pairhop.questions.detect.spectra import Spectra, curve, frequency_grid, local_poles
from pairhop.questions.gap.result import GapRecord
from pairhop.questions.gap.solve import quick_gap
from pairhop.questions.readouts import readout_fields
from pairhop.questions.task import Task
from pairhop.resources import using_threads
from pairhop.states.chain import Chain
from pairhop.states.checkpoints import Checkpoint
from pairhop.states.costs import dmrg_seconds
from pairhop.states.finite_ladder import PARITIES, FiniteLadder, require_room
from pairhop.states.observables import string_from_start
from pairhop.states.state import State
from pairhop.study.effective import effective_of, parity_frame, sample_of
from pairhop.study.problem import Problem
from pairhop.study.sizes import size_notes, size_of

DEFAULT_RUNGS = 48
DEFAULT_BOND_DIM = 80
_RESOLUTION = 0.02  # in hoppings: a quarter of the paper's gap
_FINEST = 1e-3  # the Lanczos steps needed grow as its inverse
_REACH = 6.0  # of the grid: past the band's ends
_SPECTRUM_TIME = 1.5  # of one spectral function, in ground states' times


def _answer(
    problem: Problem,
    infinite: Task[GapRecord] | None,
    shares: list[float],
    progress: Progress,
    checkpoint: Checkpoint,
) -> DetectRecord:
    tables, table = problem.tables, problem.table(DetectTable)
    (rungs, particles), resolution = (
        size_of(tables, DEFAULT_RUNGS),
        max(table.resolution or _RESOLUTION, _FINEST),
    )
    framed, (searching, reading, probing, mapping, judging) = (
        parity_frame(effective_of(problem, rungs)),
        progress.split(shares),
    )
    limits = tables.solver.bond_dim or DEFAULT_BOND_DIM, tables.solver.max_iterations, tables.seed
    ladder = FiniteLadder(framed.hamiltonian, particles, "parity" if framed.protected else "none", *limits)

    def spectra() -> Spectra:
        return Spectra.of(*local_poles(ladder, ground.state, [0, rungs // 2], resolution, probing))

    with using_threads(tables.solver.threads):
        (ground,) = ladder.lowest(
            PARITIES.index(table.parity) if framed.protected else None, 1, searching, checkpoint
        )
        state, rng = State(Chain(ground.state)), np.random.default_rng(tables.seed)
        snapshots = summarized(images(Chain(ground.state), table.shots, table.efficiency, rng))
        read = checkpoint.remembered(
            "signatures", Signals, partial(signals, problem, ladder, ground, framed, reading)
        )
        found = checkpoint.remembered("spectral functions", Spectra, spectra)
        maps = None
        if table.bragg:
            width = resolution if table.resolution else RESOLUTION
            maps = bragg(problem, ladder, ground.state, framed.turn, width, mapping, checkpoint)
    poles = found.each
    bulk = infinite.solve(judging, checkpoint) if infinite else None
    window, grid = bulk.least_gap if bulk else None, frequency_grid(resolution, _REACH)
    inside = [float(one.weights[np.abs(one.frequencies) < window].sum()) if window else None for one in poles]
    seen_parity = 1 - 2 * table.efficiency * term("na(0)", rungs=1)
    return DetectRecord(
        rungs=rungs,
        particles=particles,
        snapshots=snapshots,
        density=(table.efficiency * state.density()).tolist(),
        leg_parity=string_from_start(state, seen_parity, rungs),
        half_parity=string_from_start(state, seen_parity, rungs // 2),
        frequencies=grid.tolist(),
        edge_spectrum=curve(poles[0], grid, resolution).tolist(),
        bulk_spectrum=curve(poles[1], grid, resolution).tolist(),
        resolution=resolution,
        window=window,
        edge_weight=inside[0],
        bulk_weight=inside[1],
        bragg=maps,
        readout_shots=read.shots,
        control_shots=read.control_shots,
        **readout_fields(read.signatures, table.efficiency**particles),
        converged=found.converged
        and read.converged
        and ground.convergence.converged
        and all(part.converged for part in (bulk, maps) if part),
        notes=framed.notes,
    )


def check(problem: Problem) -> Task[DetectRecord]:
    tables = problem.tables
    (rungs, particles), max_dim = size_of(tables, DEFAULT_RUNGS), tables.solver.bond_dim or DEFAULT_BOND_DIM
    if tables.model.boundary != "open" or not 1 < particles < 2 * rungs - 1:
        raise InputError("`detect` needs boundary = open, and at least two fermions and two empty sites.")
    require_room(rungs, max_dim, 20)
    Strings.on(rungs, problem.table(DetectTable).string_ends)
    infinite, ground = quick_gap(problem), dmrg_seconds(rungs, max_dim, sample_of(problem, rungs))
    times = [1, SIGNALS_TIME, 4 * _SPECTRUM_TIME, bragg_runs(problem.table(DetectTable)) * _SPECTRUM_TIME]
    shares = [*(ground * time for time in times), infinite.seconds if infinite else 0]
    notes = size_notes(tables, rungs, particles)
    if (problem.table(DetectTable).resolution or _RESOLUTION) < _FINEST:
        notes.append(f"The resolution was raised to {_FINEST:g} τ, the finest there is.")
    return Task(partial(_answer, problem, infinite, shares), sum(shares), notes)
