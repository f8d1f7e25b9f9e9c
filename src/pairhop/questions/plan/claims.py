"""The shots that each claim takes, or what it lacks. The tests are `analyze`'s, on sets drawn from simulated shots."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import brentq

from pairhop.algorithms.store import Store
from pairhop.analysis.claims import PAIR_HOPPING, STRING_ORDER, ZERO_MODES, missing_of_the_modes
from pairhop.analysis.fringes import Fringe, parities_in
from pairhop.analysis.resampling import resampled
from pairhop.analysis.signatures import Strings
from pairhop.analysis.support import (
    FEWEST_ATOMS,
    FEWEST_RUNGS,
    FEWEST_SHOTS,
    SIGMAS,
    Judgement,
    is_long_enough,
    judged,
)
from pairhop.experiment.contrast import most_telling
from pairhop.experiment.ensembles import RunRequest
from pairhop.experiment.fringes import HOLDS
from pairhop.experiment.noise import displaced_atoms
from pairhop.experiment.ramp_ensembles import RampEnsemble
from pairhop.experiment.settings import PlanTable, PrepareTable
from pairhop.experiment.snapshots import shots_of
from pairhop.linalg.arrays import Array
from pairhop.progress import Progress
from pairhop.questions.plan.calls import call, clean_run, seconds_of
from pairhop.questions.plan.choices import RANDOM_FLAWS, Choice, without
from pairhop.questions.plan.performance import Performance, simulated_shots
from pairhop.questions.plan.result import Reach
from pairhop.questions.plan.search import FEWEST_RUNS, Search
from pairhop.questions.prepare.setup import fringes_of
from pairhop.questions.readouts import shots_text
from pairhop.study.ladder import has_own_length
from pairhop.study.problem import Problem

_SETS = 20  # that must all pass, which nine of ten then do
_MARGIN = 1.645  # σ beyond the threshold, with which 19 of 20 sets pass it
_FEWER_JUMPS = (0.7, 0.5, 0.3, 0.15, 0.0)  # shares of the runs with jumps that are tried as a cure
_FIELD = 1.5  # times the gap. Twice that would break a pair in the bulk.
Test = Callable[[int, np.random.Generator], bool]  # whether a fresh set of so many shots passes


def _rounded_up(count: float) -> int:
    unit = 10 ** max(math.floor(math.log10(count)) - 1, 0)
    return int(math.ceil(count / unit) * unit)


def fewest_passing(test: Test, most: int, seed: int) -> int | None:
    """To a factor of √2."""
    rng = np.random.default_rng(seed)
    if not test(most, rng):
        return None
    halvings = np.arange(0, max(math.log2(most / FEWEST_SHOTS), 0.1), 0.5)[::-1]
    counts = (min(_rounded_up(count), most) for count in most / 2**halvings)
    return next((count for count in counts if all(test(count, rng) for _ in range(_SETS))), None)


@dataclass(frozen=True)
class Pool:
    """The simulated ``shots`` that show every atom, which are the ``share`` of all, and the trajectory of each."""

    shots: Array
    share: float
    trajectories: Array

    @classmethod
    def of(cls, patterns: list[str], particles: int, trajectories: Sequence[int] = ()) -> "Pool":
        shots = shots_of(patterns)
        kept = shots.sum(axis=(1, 2)) == particles
        numbers = np.array(trajectories) if trajectories else np.zeros(len(shots), int)
        return cls(shots[kept], float(kept.mean()), numbers[kept])

    def drawn(self, count: int, rng: np.random.Generator) -> Array:
        """A few trajectories stand for all that a lab would meet, so each set weighs them anew.

        This is the Bayesian bootstrap, with the spread of a mean of four.
        """
        if not len(self.shots):
            return self.shots
        weights, jumped = np.ones(len(self.shots)), self.trajectories > 0
        if jumped.any():
            own = rng.gamma(0.5, size=self.trajectories.max() + 1)[self.trajectories[jumped]]
            weights[jumped] = own / own.mean()
        return np.asarray(rng.choice(self.shots, rng.binomial(count, self.share), p=weights / weights.sum()))


def _judgement(kept: Array, rng: np.random.Generator) -> Judgement:
    if len(kept) < FEWEST_SHOTS:
        return Judgement("unresolved", ["Too few shots show every atom."])
    strings = Strings.on(kept.shape[2])
    return judged(resampled(kept, strings, 1.0, rng), strings, kept)


def _string_test(pools: list[tuple[float, Pool]]) -> Test:
    """Of a mixture with these weights."""

    def test(count: int, rng: np.random.Generator) -> bool:
        kept = np.concatenate([pool.drawn(round(weight * count), rng) for weight, pool in pools])
        return _judgement(rng.permutation(kept), rng).support == "topological"

    return test


def _pair_hopping(found: Performance, most: int) -> Reach:
    """With the signal at the lower end of the simulation's error."""
    if not (best := most_telling(found.signatures)) or not best.shots:
        return Reach(PAIR_HOPPING, needs="a signal that clearly exceeds the control's")
    least = 1 - (best.shots_error or 0) / best.shots / 2
    each = _rounded_up(best.shots / 2 * ((1 + _MARGIN / SIGMAS) / least) ** 2)
    if 2 * each > most:
        return Reach(PAIR_HOPPING, needs=f"{shots_text(2 * each)} shots, and max_shots is {most:,}")
    return Reach(PAIR_HOPPING, 2 * each, run_shots=each)


def _quieter(search: Search, choice: Choice, share: float) -> str:
    """What leaves this share of the runs with jumps."""
    flaws, no_jump = search.problem.tables.imperfections, search.kept(choice)[1]
    wanted = 1 - share * (1 - no_jump)
    if not share or flaws.dephasing or not flaws.entropy_per_atom:
        named = " and ".join(text for flaw, text in RANDOM_FLAWS.items() if getattr(flaws, flaw))
        return f"that {wanted:.0%} of the runs escape {named}"
    entropy = brentq(
        lambda s: displaced_atoms(2 * choice.rungs, choice.particles, s)[0] - wanted,
        1e-9,
        flaws.entropy_per_atom,
    )
    return f"an entropy_per_atom of {entropy:.2g} in place of {flaws.entropy_per_atom:g}"


def _string_lacks(search: Search, choice: Choice, found: Performance, pool: Pool, progress: Progress) -> str:
    """The first cure that works: less noise, a slower ramp, or another ladder."""
    most, seed = simulated_shots(search, choice), search.problem.tables.seed
    noisy = any(getattr(search.problem.tables.imperfections, flaw) for flaw in RANDOM_FLAWS)
    clean = without(found.problem, RANDOM_FLAWS).with_values(
        {("prepare", "shots"): most, ("detect", "efficiency"): 1.0}
    )
    still = replace(choice, start="ground", wells=[], duration=choice.option.period or 1.0, shapes={})
    ground = without(search.run_of(still), RANDOM_FLAWS).with_values(
        {("prepare", "shots"): most, ("detect", "efficiency"): 1.0}
    )
    wanted = [call(clean_run, seconds_of(clean), one) for one in (ground, clean)[: 1 + noisy]]
    best, *quiet = (
        replace(Pool.of(one.shots, choice.particles), share=pool.share) if one.shots else pool
        for one in search.computed(wanted, "finding what the string order would take", progress)
    )
    for share in _FEWER_JUMPS if quiet else ():
        if shots := fewest_passing(_string_test([(share, pool), (1 - share, quiet[0])]), most, seed):
            return f"{_quieter(search, choice, share)}, and then {shots_text(shots)} shots"
    if shots := fewest_passing(_string_test([(1.0, best)]), most, seed):
        return f"a slower ramp{' and less noise' * noisy}: the ground state would show it in {shots_text(shots)} shots"
    return f"a longer ladder or a larger gap: even this one's ground state does not show it in {most:,} shots"


def _string_order(search: Search, choice: Choice, found: Performance, progress: Progress) -> Reach:
    if not is_long_enough(choice.rungs, choice.particles):
        return Reach(STRING_ORDER, needs=f"at least {FEWEST_RUNGS} rungs, with {FEWEST_ATOMS} atoms")
    if not (bulk := search.bulk(choice)) or bulk.phase != "topological" or not found.run.readout_shots:
        return Reach(STRING_ORDER, needs="a topological ladder, and a run that can be simulated")
    pool = Pool.of(found.run.readout_shots, choice.particles, found.run.shot_trajectories)
    if shots := fewest_passing(
        _string_test([(1.0, pool)]), simulated_shots(search, choice), search.problem.tables.seed
    ):
        return Reach(STRING_ORDER, shots, run_shots=shots)
    return Reach(STRING_ORDER, needs=_string_lacks(search, choice, found, pool, progress))


def _missing(
    fringes: list[Fringe], pools: list[list[Pool]], count: int, rng: np.random.Generator
) -> str | None:
    images = [[pool.drawn(count, rng) for pool in holds] for holds in pools]
    if not all(len(shots) for holds in images for shots in holds):
        return "enough shots with every atom"
    measured = [
        replace(one, parity=parity, parity_error=errors)
        for one, (parity, errors) in zip(fringes, map(parities_in, images), strict=True)
    ]
    return missing_of_the_modes(measured, np.concatenate(images[-1]), rng)


def _pools(search: Search, choice: Choice, fringe: Fringe, trajectories: list[int]) -> list[Pool]:
    runs = (
        replace(choice, particles=fringe.particles, duration=choice.duration + hold) for hold in fringe.holds
    )
    return [
        replace(Pool.of(patterns, fringe.particles, trajectories), share=search.kept(run)[0])
        for run, patterns in zip(runs, fringe.shots, strict=True)
    ]


def _simulated_fringes(
    search: Search, choice: Choice, run: Problem, label: str, progress: Progress, checkpoint: Store
) -> tuple[list[Fringe], list[list[Pool]]]:
    """Of both lengths, with the pool of each hold. There are none if χ is too small."""
    fringes, pools = [], []
    for one, part in zip(fringes_of(run, choice.duration), progress.split([1, 3]), strict=True):
        request = RunRequest([run.tables.seed, 0, one.start.rungs], run.table(PrepareTable).fringe_shots)
        name = f"the fringe of {one.start.rungs} rungs{label}"
        ensemble = RampEnsemble(one, name, choice.duration, request, FEWEST_RUNS)
        mean = ensemble.simulated(checkpoint, search.cluster, part, substeps=2)[1]
        if not mean.numbers.size:
            return [], []
        fringe = one.fringe(mean)
        fringes.append(replace(fringe, shots=[]))
        pools.append(_pools(search, choice, fringe, mean.trajectories))
    return fringes, pools


def _zero_modes(
    search: Search, choice: Choice, found: Performance, bulk: Reach, progress: Progress, checkpoint: Store
) -> tuple[Reach, list[Fringe]]:
    problem, gap = search.problem, search.bulk(choice)
    if not (bulk.shots and gap and gap.gap):
        return Reach(ZERO_MODES, needs="the string order first"), []
    if has_own_length(problem.values):
        return Reach(ZERO_MODES, needs="a second length, which placed terms and site energies do not fit"), []
    most = (problem.table(PlanTable).max_shots - bulk.shots) // (2 * HOLDS)
    if (most := min(most, simulated_shots(search, choice) // (2 * HOLDS))) < 1:
        return Reach(ZERO_MODES, needs="a larger max_shots"), []
    field = problem.table(PrepareTable).edge_field or float(f"{_FIELD * gap.gap:.2g}")
    # Lost and missed atoms only throw shots away, which the pools' shares do.
    run = without(search.run_of(choice, found.run.dynamics), ["loss", "loading_error"]).with_values(
        {("prepare", "edge_field"): field, ("prepare", "fringe_shots"): most, ("detect", "efficiency"): 1.0}
    )
    # The runs with noise cost many times as much, and can only do worse.
    longer = (
        "a slower ramp or a longer ladder"
        if choice.start == "filled-rungs"
        else "start = filled-rungs, which has a parity"
    )
    trials = {longer: without(run, RANDOM_FLAWS)}
    if any(getattr(run.tables.imperfections, flaw) for flaw in RANDOM_FLAWS):
        trials["less noise"] = run
    for index, (cure, one) in enumerate(trials.items()):
        part = progress.between(index / len(trials), (index + 1) / len(trials))
        fringes, pools = _simulated_fringes(search, choice, one, " again" * index, part, checkpoint)
        if not fringes:
            return Reach(ZERO_MODES, needs="a larger bond_dim, to simulate the fringes"), []
        missing = partial(_missing, fringes, pools)
        if lack := missing(most, np.random.default_rng(problem.tables.seed)):
            return Reach(ZERO_MODES, needs=f"{cure}: these fringes do not show {lack}"), fringes
    if not (each := fewest_passing(lambda count, rng: not missing(count, rng), most, problem.tables.seed)):
        return Reach(ZERO_MODES, needs=f"more than {most:,} shots for each hold of the fringes"), fringes
    return Reach(ZERO_MODES, bulk.shots + 2 * HOLDS * each, run_shots=bulk.shots, fringe_shots=each), fringes


def claims_of(
    search: Search, choice: Choice, found: Performance, progress: Progress, checkpoint: Store
) -> tuple[list[Reach], list[Fringe]]:
    search, (second, third) = replace(search, seed=found.seed), progress.split([1, 2])
    bulk = _string_order(search, choice, found, second)
    modes, fringes = _zero_modes(search, choice, found, bulk, third, checkpoint)
    return [_pair_hopping(found, search.problem.table(PlanTable).max_shots), bulk, modes], fringes
