"""The lowest states of an open ladder by DMRG, in a chosen sector, with checkpoints."""

from dataclasses import asdict

import numpy as np

from pairhop.errors import InputError
from pairhop.linalg.krylov import Convergence
from pairhop.mps.conserved import Conservation, Conserved
from pairhop.mps.finite.dmrg import FiniteGround, dmrg
from pairhop.mps.finite.state import FiniteState, bond_dim, product_state, scrambled
from pairhop.mps.mpo import build_mpo
from pairhop.mps.patterns import start_pattern
from pairhop.operators.operator import Operator
from pairhop.progress import Progress
from pairhop.resources import require_memory
from pairhop.studies.checkpoints import Checkpoint, Saved

PARITIES = ("even", "odd")


def require_room(rungs: int, max_dim: int, states: int = 1) -> None:
    """A state and its environments: a dozen matrices a rung, about a fifth of whose entries are allowed."""
    dim = min(max_dim, 4 ** min(rungs // 2, 20))
    require_memory(
        (rungs * (20 + 8 * states) + 1000) * dim**2, f"bond_dim = {max_dim} on {rungs} rungs", "Lower it."
    )


def numbers_on_a(rungs: int, particles: int, parity: int) -> list[int]:
    """How many fermions leg a can hold at this parity."""
    return [n for n in range(max(0, particles - rungs), min(particles, rungs) + 1) if n % 2 == parity]


class FiniteLadder:
    """An operator on an open ladder, in units of its hopping, with the charges that its tensors carry."""

    def __init__(
        self, hamiltonian: Operator, particles: int, leg: Conservation, max_dim: int, max_sweeps: int
    ) -> None:
        self.hamiltonian, self.particles, self.max_dim, self.max_sweeps = (
            hamiltonian,
            particles,
            max_dim,
            max_sweeps,
        )
        self.rungs, self.conserved = hamiltonian.rungs or 1, Conserved("number", leg)
        self.mpo = build_mpo(hamiltonian, self.conserved)

    def lowest(
        self, sector: int | None, count: int, progress: Progress, checkpoint: Checkpoint | None = None
    ) -> list[FiniteGround]:
        """``sector`` is the parity of leg a or the number on it, whichever the tensors carry."""
        if sector is not None and self.conserved.leg == "number":
            starts = {f"{sector} on a": [sector]}
        else:
            # Where the parity is only weakly broken, sweeps keep the start's. So both are tried.
            parities, suffix = ((0, 1), " start") if sector is None else ((sector,), "")
            starts = {
                PARITIES[p] + suffix: on_a
                for p in parities
                if (on_a := numbers_on_a(self.rungs, self.particles, p))
            }
        if not starts:
            raise InputError(
                f"The {PARITIES[sector or 0]} sector of {self.particles} fermions on {self.rungs} rungs is empty."
            )
        tried = [
            self._solve(
                name,
                product_state(start_pattern(self.hamiltonian, self.particles, on_a), self.conserved),
                [],
                progress,
                checkpoint,
            )
            for name, on_a in starts.items()
        ]
        found = [min(tried, key=lambda ground: ground.energy)]
        for level in range(2, count + 1):
            start = scrambled(found[-1].state, np.random.default_rng(level))
            found.append(
                self._solve(f"{next(iter(starts))} level {level}", start, found, progress, checkpoint)
            )
        return found

    def _solve(
        self,
        name: str,
        start: FiniteState,
        below: list[FiniteGround],
        progress: Progress,
        checkpoint: Checkpoint | None,
    ) -> FiniteGround:
        label = f"L = {self.rungs} {name}"
        saved = checkpoint.states.get(label) if checkpoint else None
        if saved and saved.record["max_dim"] > self.max_dim:
            raise InputError(
                f"The checkpoint is at bond_dim = {saved.record['max_dim']}, and bond_dim = {self.max_dim} would "
                "lose that. Ask for as much or more, or name another file."
            )
        if saved and saved.record["max_dim"] == self.max_dim and saved.record["convergence"]["converged"]:
            record = saved.record
            return FiniteGround(
                saved.tensors, record["energy"], record["discarded"], Convergence(**record["convergence"])
            )

        def watch(ground: FiniteGround) -> None:
            progress(f"{label}: DMRG, sweep {ground.convergence.iterations}, χ = {bond_dim(ground.state)}")
            if checkpoint:
                record = {"max_dim": self.max_dim, "energy": ground.energy, "discarded": ground.discarded}
                last = ground.convergence.converged or ground.convergence.iterations >= self.max_sweeps
                checkpoint.save(
                    label,
                    Saved(ground.state, record | {"convergence": asdict(ground.convergence)}),
                    urgent=last,
                )

        start = saved.tensors if saved else start
        lower = [ground.state for ground in below]
        return dmrg(self.mpo, start, self.max_dim, max_sweeps=self.max_sweeps, below=lower, watch=watch)
