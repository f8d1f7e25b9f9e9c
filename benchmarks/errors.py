"""How often error bars cover exact answers: of `dmrg`, `evolution`, `thermal` states, `gaps`, and noisy `ensembles`."""

import argparse
import itertools
import sys
import warnings
from pathlib import Path

import numpy as np
import scipy.integrate
import scipy.sparse.linalg
import scipy.special

import pairhop
from pairhop import term

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from twins import EXPERIMENT, fock_matrix, ladder_of, random_hamiltonian, sector_states

HOPPING = term("a†(0) a(1)", -1.0, conjugate=True) + term("b†(0) b(1)", -1.0, conjugate=True)
ROUNDING = 1e-9


def random_ladder(rng):
    if rng.random() < 0.3:
        return {"interaction": rng.uniform(-1.9, 2), "alpha": rng.uniform(0.3, 1), "threads": 1}
    terms = random_hamiltonian(rng, span=2, real=rng.random() < 0.5, leg_parity=rng.random() < 0.5)
    return {"hamiltonian": HOPPING + rng.uniform(0.1, 0.6) * terms, "drive": "none", "threads": 1}


def free_ladder(rng, rungs):
    """With hops over up to three rungs, which make several Fermi seas; and its one-body levels."""
    hops, across = [-1.0, *rng.uniform(-1.2, 1.2, rng.integers(3))], rng.uniform(0, 1)
    along = sum(hop * np.eye(rungs, k=reach) for reach, hop in enumerate(hops, 1))
    levels = np.linalg.eigvalsh(along + along.T)
    terms = [term(f"{leg}†(0) {leg}({d})", t, conjugate=True) for leg in "ab" for d, t in enumerate(hops, 1)]
    hamiltonian = sum(terms) + term("a†(0) b(0)", across, conjugate=True)
    return {"hamiltonian": hamiltonian, "drive": "none", "threads": 1}, np.sort(
        [levels - across, levels + across], None
    )


def dmrg(rng):
    if rng.random() < 0.5:
        rungs = int(rng.choice([12, 20, 30]))
        (ladder, levels), particles = free_ladder(rng, rungs), int(rng.integers(rungs // 2, rungs + 1))
        exact = levels[:particles].sum()
    else:
        ladder, rungs, particles = random_ladder(rng), 9, int(rng.integers(4, 8))
        exact = pairhop.ground_state(rungs=rungs, particles=particles, method="exact", **ladder).energy
    found = pairhop.ground_state(
        rungs=rungs, particles=particles, bond_dim=rng.choice([12, 24, 48]), **ladder
    )
    return found.converged, (found.energy - exact) / (found.energy_error + ROUNDING)


def evolution(rng):
    ladder, pattern, time = (
        random_ladder(rng),
        "".join(rng.permutation(list("aabb0002"))),
        rng.uniform(0.5, 3),
    )
    how = {"periods": round(time / 0.2)} if "alpha" in ladder else {"time": time}
    exact = pairhop.product_state(pattern, **ladder).evolve(**how)
    found = pairhop.product_state(pattern, method="mps", **ladder).evolve(
        bond_dim=rng.choice([48, 96]), **how
    )
    miss = np.abs(found.density() - exact.density()).max()
    return found.converged, miss / (found.step_error + found.truncation_error + ROUNDING)


def thermal(rng):
    ladder = random_ladder(rng) | {
        "rungs": 6,
        "particles": rng.integers(3, 6),
        "temperature": rng.uniform(0.2, 2),
    }
    exact, found = pairhop.thermal(**ladder), pairhop.thermal(bond_dim=rng.choice([96, 192]), **ladder)
    names = ("energy", "entropy", "end_correlation", "string_order", "parity_order")
    misses = (
        abs(getattr(found, n) - getattr(exact, n)) / (getattr(found, f"{n}_error") + ROUNDING) for n in names
    )
    return found.converged, max(misses)


def gaps(rng):
    """At half filling: the Hubbard chain (Lieb and Wu), and two separate wires (des Cloizeaux and Gaudin)."""
    strength, half = rng.uniform(3, 8), {"drive": "none", "filling": "1/2", "threads": 1}
    if rng.random() < 0.6:
        found = pairhop.gap(interaction=0, interleg_interaction=rng.choice([-1, 1]) * strength, **half)
        tail = scipy.integrate.quad(
            lambda w: scipy.special.j1(w) * scipy.special.expit(-w * strength / 2) / w, 0, 40
        )
        exact = strength / 2 - 2 + 4 * tail[0]
    else:
        found, angle, n = (
            pairhop.gap(interaction=strength, **half),
            np.arccosh(strength / 2),
            np.arange(-99, 100),
        )
        exact = 2 * np.sinh(angle) * np.sum((-1.0) ** n / np.cosh(n * angle))
    return found.converged, abs(found.gap - exact) / found.gap_error


def single_results(check, count):
    cases = (check(np.random.default_rng([seed, count])) for seed in itertools.count())
    kept, tried = [], 0
    while len(kept) < count:
        (converged, miss), tried = next(cases), tried + 1
        kept += [miss] * converged
    return (
        f"{count} converged of {tried}",
        f"{sum(miss <= 1 for miss in kept)} within",
        f"worst {max(kept):.2f} errors",
    )


def covered(name, misses):
    return name, *(f"{np.mean(np.abs(misses) < sigmas):.0%} in {sigmas}σ" for sigmas in (1, 2, 3))


def lindblad(start, jumps, time):
    """The density matrix, among the states of the start's particle number, which the jumps keep."""
    states = sector_states(start.rungs, start.particles)
    hamiltonian, *jumps = (
        scipy.sparse.csr_array(fock_matrix(o)[np.ix_(states, states)]) for o in [start.hamiltonian, *jumps]
    )
    decay, one = hamiltonian - 0.5j * sum(j.conj().T @ j for j in jumps), scipy.sparse.eye_array(len(states))
    generator = -1j * scipy.sparse.kron(decay, one) + 1j * scipy.sparse.kron(one, decay.conj())
    generator += sum(scipy.sparse.kron(jump, jump.conj()) for jump in jumps)
    vector = start.to_dense()[states]
    density = scipy.sparse.linalg.expm_multiply(
        time * generator.tocsr(), np.outer(vector, vector.conj()).ravel()
    )
    return lambda operator: np.sum(density * fock_matrix(operator)[np.ix_(states, states)].T.ravel()).real


def ensembles():
    """With bonds that are too small too. Every result counts, whether or not it says that it has converged."""
    row = EXPERIMENT["noise"][0]
    settings = ladder_of(row) | {key: row[key] for key in ("loss", "dephasing", "duration")}
    for bond_dim in (8, 16):
        ramps = [
            pairhop.prepare(
                start="ground",
                method="mps",
                control=False,
                runs=10,
                seed=seed,
                bond_dim=bond_dim,
                max_discarded=1,
                threads=1,
                **settings,
            ).ramps[0]
            for seed in range(40)
        ]
        for name, error in (("ground_state_weight",) * 2, ("energy_with_no_atom_lost", "excess_energy")):
            misses = [(getattr(r, name) - row[name]) / getattr(r, f"{error}_error") for r in ramps]
            yield covered(f"prepare at χ = {bond_dim}: {name}", misses)
    start = pairhop.ground_state(rungs=5, particles=4, parity="even", method="mps", threads=1)
    light = [np.sqrt(0.1) * term(f"n{leg}({rung})", rungs=5) for leg in "ab" for rung in range(5)]
    exact, probes = lindblad(start, light, 2.0), [start.hamiltonian, term("na(1) na(2)", rungs=5)]
    for bond_dim in (6, 16):
        found = [
            start.trajectories(2.0, jumps=light, runs=10, seed=s, bond_dim=bond_dim, threads=1)
            for s in range(20)
        ]
        for name, probe in zip(("energy", "pairs"), probes, strict=True):
            estimates, right = [ensemble.expectation(probe) for ensemble in found], exact(probe)
            yield covered(
                f"trajectories at χ = {bond_dim}: {name}", [(e.value - right) / e.error for e in estimates]
            )


def main():
    counts = {dmrg: 35, evolution: 30, thermal: 20, gaps: 15}
    names = [check.__name__ for check in [*counts, ensembles]]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", default=names, help=f"some of: {', '.join(names)}")
    wanted = parser.parse_args().checks
    warnings.filterwarnings("ignore", "Not converged")
    for check, count in counts.items():
        if check.__name__ in wanted:
            print(check.__name__, *single_results(check, count), sep=" | ", flush=True)
    for cells in ensembles() if "ensembles" in wanted else ():
        print(*cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
