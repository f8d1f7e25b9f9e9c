"""With this apparatus: what do I do, what will I see, and how many shots does it take?"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

from pairhop.algorithms.store import Store
from pairhop.analysis.claims import USUAL_SIGNATURE
from pairhop.analysis.fringes import Fringe
from pairhop.analysis.protection import CHANGE
from pairhop.dimensions import Scales, with_units
from pairhop.errors import InputError
from pairhop.execution.tasks import MemoryCache
from pairhop.experiment.band_loss import band_loss_in
from pairhop.experiment.contrast import fewest_possible, most_telling
from pairhop.experiment.controls import Ramp
from pairhop.experiment.drive_options import playing
from pairhop.experiment.noise import displaced_atoms
from pairhop.experiment.parity_lifetime import SHORT, parity_lifetime
from pairhop.experiment.settings import PlanTable, PrepareTable
from pairhop.operators.unit_cell import MAX_CELL
from pairhop.progress import Progress, silent
from pairhop.questions.gap.breaking import DEFAULT_RUNGS
from pairhop.questions.plan import attraction, estimate
from pairhop.questions.plan.calibrations import calibrations_of
from pairhop.questions.plan.choices import Choice, loss_of, on_ladder_of, study_of, with_drift
from pairhop.questions.plan.claims import claims_of
from pairhop.questions.plan.performance import (
    Performance,
    costliest_first,
    counted_costs,
    performance,
)
from pairhop.questions.plan.result import PlanRecord, Reach
from pairhop.questions.plan.search import USUAL_EFFORT, Search, plays_flux
from pairhop.questions.prepare.setup import cluster_for
from pairhop.questions.readouts import shots_text
from pairhop.questions.task import Task
from pairhop.resources import using_threads
from pairhop.study.hamiltonian import frozen_time_notes, static_hamiltonian
from pairhop.study.ladder import given_rungs, has_own_length, interaction_of, model_kind
from pairhop.study.problem import Problem
from pairhop.study.sizes import size_notes, size_of
from pairhop.study.study import require_storable

_CORES = 2  # that a time_budget is meant for; the plan does not depend on how many there really are
_SHORT_LADDER = 9  # rungs, for which the drives are first compared if the length is open
_NOTABLE = 1.1  # a factor on the shots
_FLAWLESS = "none of the imperfections given"


def _is_open(problem: Problem, found: Performance) -> bool:
    """Whether the run shows no signal, while one that could be measured lies within its errors."""
    fewest = fewest_possible(found.signatures, found.run.kept_share or 0)
    return (
        not most_telling(found.signatures)
        and not found.hopeless
        and fewest <= problem.table(PlanTable).max_shots
    )


def _failures(problem: Problem, choice: Choice, found: Performance, limit: str) -> list[str]:
    best, most, failures = most_telling(found.signatures), problem.table(PlanTable).max_shots, []
    cause = "" if limit == _FLAWLESS else f" The main cause is {limit}."
    if not found.signatures:
        failures.append("The run or its control could not be simulated to its end. Raise bond_dim.")
    elif _is_open(problem, found):
        failures.append(
            "Unresolved: the simulation's own errors could hide a signal. Raise time_budget, or else bond_dim."
        )
    elif not (best and best.shots):
        failures.append(f"No sign of edge modes clearly exceeds what gapless wires give.{cause}")
    elif best.shots > most:
        failures.append(f"It takes {shots_text(best.shots)} shots, and max_shots is {most:,}.{cause}")
    if choice.start == "flux" and not plays_flux(problem):
        failures.append("The flux start needs a rung hopping of both signs, and of half the wells' depth.")
    # Only filled rungs begin with a parity.
    if (
        choice.start == "filled-rungs"
        and found.parity is not None
        and (changed := (1 - abs(found.parity)) / 2) > CHANGE
    ):
        failures.append(
            f"Even without noise, the ramp changes leg parity with the probability {changed:.2g}."
        )
    return failures


def _drive_notes(problem: Problem, choice: Choice) -> list[str]:
    given = problem.table(PrepareTable).duration
    notes = {
        "The duration was rounded to whole periods.": given
        and not math.isclose(given[0], choice.duration, rel_tol=1e-6),
        "The flux adds its rung hopping to the drive's, beyond max_rung_hopping.": choice.start == "flux",
    }
    return [text for text, applies in notes.items() if applies]


def _hopeless(result: PlanRecord, search: Search, choice: Choice) -> PlanRecord:
    budget, (kept, _) = costliest_first(counted_costs(search, choice)), search.kept(choice)
    cause = budget[0].cause if budget else "max_shots"
    failure = (
        f"Only {kept:.1g} of the shots show every atom, so no signal would do. The main cause is {cause}."
    )
    return replace(
        result,
        feasible=False,
        failures=[failure, *result.failures],
        ramp_time=choice.duration,
        survival=math.exp(-choice.particles * choice.duration * loss_of(search.problem)),
        kept_share=kept,
        budget=budget,
        limited_by=cause,
        best_improvement=cause,
    )


def _ordered(result: PlanRecord, choice: Choice) -> PlanRecord:
    failure = (
        f"After the ramp the pseudospin keeps the order of the {choice.start} start, whose signal is no sign of edge "
        "modes. An even number of atoms can start from filled rungs."
    )
    return replace(result, feasible=False, failures=[failure, *result.failures], ramp_time=choice.duration)


def _too_slow(result: PlanRecord, search: Search, choice: Choice) -> PlanRecord:
    """It stays open, unless the ladder itself fails."""
    needed = 100 * math.ceil(search.least_effort(choice) / _CORES / 100)
    reason = f"run on {choice.rungs} rungs takes too long to simulate. Give time_budget = {needed}."
    return replace(
        result,
        feasible=False,
        failures=result.failures or [f"Unresolved: the {reason}"],
        resolved=bool(result.failures),
        notes=[f"The {reason}"] if result.failures else [],
        ramp_time=choice.duration,
        kept_share=search.kept(choice)[0],
        converged=result.converged and bool(result.failures),
    )


def _in_units_of(asked: Problem, solved: Problem, result: PlanRecord) -> PlanRecord:
    """The plan may have changed the lattice, and with it τ."""
    ratio = solved.scales.energy / asked.scales.energy
    return with_units(result, Scales(ratio, 1 / ratio))


def _estimated(asked: Problem, solved: Problem, progress: Progress, checkpoint: Store) -> PlanRecord:
    return _in_units_of(asked, solved, estimate.estimated(solved, progress, checkpoint))


def _with_filling(problem: Problem) -> Problem:
    model, rungs = problem.tables.model, given_rungs(problem.tables)
    if rungs and rungs % 3 and not model.filling and model.particles is None:
        return problem.with_values({("model", "filling"): Fraction(1, 2)})  # a third does not fit
    return problem


def _simulated(
    asked: Problem, solved: Problem, effort: float, progress: Progress, checkpoint: Store
) -> PlanRecord:
    """A lattice whose depth is free changes again if its strongest attraction separates the ladder."""
    first, second, rest = progress.split([2, 1, 16])

    def begun(
        problem: Problem, part: Progress, *, again: bool
    ) -> tuple[PlanRecord, tuple[Search, Choice] | None]:
        comparing, searching = part.split([1, 4])
        with using_threads(problem.tables.solver.threads):
            result = estimate.compared(
                problem, given_rungs(problem.tables) or _SHORT_LADDER, comparing, checkpoint
            )
        if not (playable := [option for option in result.options if not option.obstacle]):
            return result, None
        weaker = attraction.is_tunable(asked) and not again
        search = Search(problem, playable, effort, cluster, MemoryCache(checkpoint), tries_weaker=weaker)
        return result, (search, search.ladder(searching))

    with cluster_for(solved, effort) as cluster:
        result, found = begun(solved, first, again=False)
        if (
            attraction.has_free_depth(asked)
            and found
            and found[1].interaction != interaction_of(solved.values)
        ):
            solved = attraction.at_interaction(asked, found[1].interaction)
            fixed = (
                {} if solved.values.model.particles is not None else {("model", "filling"): found[1].filling}
            )
            result, found = begun(solved.with_values(fixed), second, again=True)
        return _in_units_of(asked, solved, _completed(result, *found, rest, checkpoint) if found else result)


def _completed(
    result: PlanRecord, search: Search, ladder: Choice, progress: Progress, checkpoint: Store
) -> PlanRecord:
    problem, (searching, running, judging, claiming, calibrating) = (
        search.problem,
        progress.split([12, 25, 2, 8, 2]),
    )
    choice = search.run_on(ladder, searching)
    ordered = search.is_simulated(choice) and search.stays_ordered(choice, silent)
    found = performance(search, choice, running) if search.is_simulated(choice) and not ordered else None
    chosen = on_ladder_of(problem, choice)
    with using_threads(problem.tables.solver.threads):
        lifetime = parity_lifetime(with_drift(playing(chosen, choice.option)), choice.rungs, result.horizon)
        option = replace(choice.option, parity_lifetime=lifetime)
        judging("finding how far the flaws split the modes")
        result = estimate.with_ladder(result, chosen, option, search.bulk(choice), silent, checkpoint)
    if ordered:
        return _ordered(result, choice)
    if not found:
        return (_hopeless if search.is_hopeless(choice) else _too_slow)(result, search, choice)
    problem.reading.read.update(found.read)
    with using_threads(problem.tables.solver.threads):
        claims, fringes = claims_of(search, choice, found, claiming, checkpoint)
        area = estimate.largest_area_error(playing(chosen, choice.option), search.bulk(choice), choice.rungs)
        result = replace(result, calibrations=calibrations_of(search, choice, area, calibrating))
    return _with_claims(_with_run(result, search, choice, found), problem, claims, fringes)


def _with_claims(
    result: PlanRecord, problem: Problem, claims: list[Reach], fringes: list[Fringe]
) -> PlanRecord:
    """The study gets what `prepare` and `analyze` need for them."""
    study, scales = dict(result.study), problem.scales
    if result.best_signature and result.best_signature != USUAL_SIGNATURE:
        study["analyze"] = study.get("analyze", {}) | {"signature": result.best_signature.replace("_", "-")}
    if shots := claims[-1].fringe_shots:
        field = f"{fringes[0].edge_field * scales.energy:.10g} {scales.units.energy_symbol}"
        study["prepare"] = study["prepare"] | {"edge_field": field, "fringe_shots": shots}
    return replace(
        result,
        claim=next((one.name for one in reversed(claims) if one.shots), None),
        claims=claims,
        fringes=fringes,
        edge_field=fringes[0].edge_field if fringes else None,
        study=study,
    )


def _with_run(result: PlanRecord, search: Search, choice: Choice, found: Performance) -> PlanRecord:
    problem = search.problem
    best, costliest = most_telling(found.signatures), found.budget[0] if found.budget else None
    limit = costliest.cause if costliest and (costliest.factor or _NOTABLE) >= _NOTABLE else _FLAWLESS
    own = _failures(problem, choice, found, limit)
    visible = best and (best.shots or 0) <= problem.table(PlanTable).max_shots
    last, failures = (
        found.run.ramps[-1] if found.run.ramps else None,
        result.failures + own + estimate.heating_failures(result, choice.duration),
    )
    if result.breaking and not result.breaking.is_tolerable and (visible or limit == _FLAWLESS):
        limit = result.limited_by or limit
    return replace(
        result,
        simulated=True,
        feasible=not failures,
        failures=failures,
        limited_by=limit,
        ramp_time=choice.duration,
        survival=last.survival if last and (loss_of(problem) or last.survival < 1) else None,
        origins=result.origins | {"ramp_time": "simulated", "survival": "simulated"},
        start=choice.start,
        wells=choice.wells,
        depth_shape=choice.shapes.get("depth_shape"),
        ramp=Ramp(
            choice.start,
            choice.wells,
            weight=last.weight_with_no_atom_lost or 0.0 if last else 0.0,
            **choice.shapes,
        ).with_unit_of(problem),
        band_loss=band_loss_in(playing(problem, choice.option), choice.duration) or None,
        sample_rate=problem.table(PlanTable).sample_rate,
        ground_state_weight=last.weight_with_no_atom_lost if last else None,
        ground_state_weight_error=last.weight_with_no_atom_lost_error if last else None,
        signatures=found.signatures,
        best_signature=best.name if best else None,
        shots_needed=best.shots if best else None,
        shots_needed_error=best.shots_error if best else None,
        kept_share=found.run.kept_share,
        parity=found.parity if choice.start == "filled-rungs" else None,
        budget=found.budget,
        best_improvement=None if limit == _FLAWLESS else limit,
        trials=search.trials,
        study=study_of(problem, choice, found.problem),
        resolved=not (_is_open(problem, found) and len(failures) == 1),
        max_rung_hopping=problem.table(PlanTable).max_rung_hopping,
        converged=result.converged and found.run.converged and not _is_open(problem, found),
        notes=_drive_notes(problem, choice) + search.notes + found.notes,
    )


def _notes(problem: Problem) -> list[str]:
    notes, bulk = frozen_time_notes(problem.values), static_hamiltonian(problem.values)
    if not loss_of(problem):
        notes.append("No lifetime was given, so the loss of atoms is not counted.")
    notes += size_notes(problem.tables, *size_of(problem.tables, DEFAULT_RUNGS))
    if has_own_length(problem.values):
        notes.append(
            "The gap and the parity lifetimes are the bulk's, and leave placed terms and site energies out."
        )
    if bulk.every > MAX_CELL:
        raise InputError(f"These terms repeat every {bulk.every} rungs, and a plan's limit is {MAX_CELL}.")
    if bulk.span > SHORT:
        notes.append(f"Parity lifetimes are simulated on {SHORT} rungs, and leave longer terms out.")
    return notes


def check(problem: Problem) -> Task[PlanRecord]:
    apparatus = problem.table(PlanTable)
    if (
        not problem.study.units
        or apparatus.max_rung_hopping is None
        or model_kind(problem.tables) != "ladder"
    ):
        raise InputError(
            "A plan needs the bare ladder in lab units: give a species and a spacing, or hopping and "
            'max_rung_hopping, such as "100 Hz" and "2 kHz".'
        )
    asked, (problem, limited) = problem, attraction.strongest(problem)
    notes = _notes(problem := _with_filling(problem)) + limited
    if apparatus.quick:
        return Task(partial(_estimated, asked, problem), estimate.seconds(problem), notes)
    require_storable(problem.study)
    rungs, particles = size_of(problem.tables, _SHORT_LADDER)
    displaced_atoms(2 * rungs, particles, problem.tables.imperfections.entropy_per_atom)
    table = problem.table(PrepareTable)
    if table.start == "ground" or len(table.duration or []) > 1:
        raise InputError(
            "A plan chooses one ramp. In [prepare], give one duration or none, and a start other than ground."
        )
    budget = problem.tables.solver.time_budget or USUAL_EFFORT / _CORES
    return Task(partial(_simulated, asked, problem, _CORES * budget), budget, notes)
