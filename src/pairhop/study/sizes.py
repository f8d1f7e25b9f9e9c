"""The filling, and the rungs and particles of a finite ladder."""

import math
from fractions import Fraction

from pairhop.errors import InputError
from pairhop.operators.network import Network
from pairhop.study.hamiltonian import given_rungs, network_of
from pairhop.study.schema import Tables

PAPER_FILLING = Fraction(1, 3)


def filling_of(tables: Tables) -> Fraction:
    model = tables.model
    if model.filling is None and model.particles is not None:
        rungs = given_rungs(tables)
        if not rungs or not 0 < model.particles < 2 * rungs:
            raise InputError(
                f"particles = {model.particles} sets no filling inside (0, 1). Give the filling, or enough rungs."
            )
        return Fraction(model.particles, 2 * rungs)
    return model.filling or PAPER_FILLING


def particles_on(rungs: int, filling: Fraction) -> int:
    stride = (2 * filling).denominator
    if rungs % stride:
        near = [n for n in (rungs - rungs % stride, rungs - rungs % stride + stride) if n > 1]
        raise InputError(
            f"filling = {filling} on {rungs} rungs gives {float(2 * rungs * filling):.4g} particles, not a whole "
            f"number. The nearest lengths that work: {' and '.join(map(str, near))} rungs. Or give particles."
        )
    return int(2 * rungs * filling)


def particles_near(rungs: int, filling: Fraction) -> int:
    return min(max(round(2 * rungs * filling), 2), 2 * rungs - 2)


def _particles_in(tables: Tables, network: Network) -> int:
    model = tables.model
    if model.boundary == "periodic":
        raise InputError('A network has no boundary to choose. Close a wire x with the term "x†(-1) x(0)".')
    count = (model.filling or 0) * network.sites if model.particles is None else model.particles
    if count % 1 or count > network.sites or (model.particles is None and not count):
        raise InputError(f"Give particles, a whole number up to the {network.sites} sites of this network.")
    return int(count)


def size_of(tables: Tables, default_rungs: int) -> tuple[int, int]:
    """Rungs and particles. Without a length, it is the shortest from ``default_rungs`` on that suits the filling."""
    if network := network_of(tables):
        return network.rungs, _particles_in(tables, network)
    particles, rungs = tables.model.particles, given_rungs(tables)
    if particles is None:
        filling = filling_of(tables)
        rungs = rungs or math.ceil(default_rungs / filling.denominator) * filling.denominator
        return rungs, particles_on(rungs, filling)
    rungs = rungs or default_rungs
    if particles > 2 * rungs:
        raise InputError(f"particles = {particles} is more than the {2 * rungs} sites of {rungs} rungs.")
    return rungs, particles


def size_notes(tables: Tables, rungs: int, particles: int) -> list[str]:
    filling = None if network_of(tables) else tables.model.filling
    if filling and filling != Fraction(particles, 2 * rungs):
        return [f"The finite ladder has particles = {particles}, not filling {filling}."]
    return []
