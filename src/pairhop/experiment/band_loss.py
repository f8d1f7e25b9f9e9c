"""The atoms that a run's edges take to higher bands. They leave the ladder, so they count as lost."""

import math

from pairhop.experiment.readout import strongest_hopping
from pairhop.study.barrier import Barrier, edges_of, lowers_barrier, rung_hopping_in
from pairhop.study.drive import drive_of
from pairhop.study.problem import Problem


def band_losses(problem: Problem) -> tuple[float, float]:
    """The rate at which the drive loses an atom, and the share that the readout and the first and last edge lose.

    The edges add as probabilities, since the phase between two of them is many turns and no lab holds it still.
    """
    if not (barrier := Barrier.of(problem.tables)) or not (rise := problem.tables.drive.rise_time):
        return 0.0, 0.0
    drive = drive_of(problem.tables)
    repeated = [hopping for _, hopping in edges_of(drive)]
    once = [strongest_hopping(problem)] * 2
    if not repeated:
        once += [rung_hopping_in(step, drive.period) for step in drive.steps[:1] if lowers_barrier(step)] * 2
    each_period, in_all = (
        sum(math.log1p(-barrier.excited_share(hopping, rise)) for hopping in edges)
        for edges in (repeated, once)
    )
    return -each_period / drive.period, -math.expm1(in_all)


def with_band_losses(problem: Problem) -> Problem:
    (rate, share), flaws = band_losses(problem), problem.tables.imperfections
    if not share:
        return problem
    missing = 1 - (1 - flaws.loading_error) * (1 - share)
    return problem.with_values(
        {("imperfections", "loss"): flaws.loss + rate, ("imperfections", "loading_error"): missing}
    )


def band_loss_in(problem: Problem, duration: float) -> float:
    """The share of the atoms in one run."""
    rate, share = band_losses(problem)
    return 1 - (1 - share) * math.exp(-rate * duration)
