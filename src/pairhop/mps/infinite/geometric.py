"""Sums over a half-infinite ladder: the geometric series of a cell's transfer matrix."""

from collections.abc import Sequence

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import add
from pairhop.linalg.contraction import chained, linear_map
from pairhop.linalg.geometric_series import geometric_sum
from pairhop.linalg.krylov import Convergence
from pairhop.linalg.tensor import Tensor, layout
from pairhop.mps.mpo import Mpo, right_environment_fluxes
from pairhop.mps.networks import transfer_pattern


class CellTransfer:
    """The transfer matrix between two states, in one charge sector. Steps are listed in order of travel."""

    def __init__(self, kets: Sequence[Tensor], bras: Sequence[Tensor], flux: int, *, from_left: bool) -> None:
        self.from_left = from_left
        self.pairs = (
            list(zip(bras, kets, strict=True)) if from_left else list(zip(kets, bras, strict=True))[::-1]
        )
        spaces = [(x.rows, z.rows) if from_left else (x.cols, z.cols) for x, z in self.pairs]
        self.shapes = [layout(rows, cols, (flux,)) for rows, cols in [*spaces, spaces[0]]]
        pattern = transfer_pattern(len(kets[0].fluxes), from_left=from_left)
        self.steps = [
            linear_map(pattern, x, self.shapes[j], z, self.shapes[j + 1])
            for j, (x, z) in enumerate(self.pairs)
        ]
        self._whole = chained(self.steps)
        self.size = self.shapes[0].size
        # (u, v) with T u ∝ u at modulus 1 and ⟨v|u⟩ = 1: the direction in which the series diverges.
        self.fixed_point: tuple[Array, Array] | None = None

    def __call__(self, vector: Array) -> Array:
        return self._whole(vector)

    def accumulate(
        self, sources: list[Array], phase: complex, tolerance: float, guess: Array | None = None
    ) -> tuple[list[Array], Convergence]:
        """Solve x[j+1] = T_j x[j] + sources[j] with x[0] = phase · x[cell], leaving out the fixed point."""
        total = sources[0]
        for step, source in zip(self.steps[1:], sources[1:], strict=True):
            total = step(total) + source
        first, convergence = geometric_sum(
            self._whole, phase * total, phase, guess, without=self.fixed_point, tolerance=tolerance
        )
        values = [first]
        for step, source in zip(self.steps, sources, strict=True):
            values.append(step(values[-1]) + source)
        return values, convergence


class HalfLadder:
    """Environments of an MPO on one side. Terms begin in the channel ``opening`` and end in ``closing``."""

    def __init__(self, mpo: Mpo, transfer: CellTransfer) -> None:
        from_left, steps = transfer.from_left, range(len(transfer.shapes))
        if from_left:
            channels = [mpo.at(j).left_fluxes for j in steps]
            patterns = [mpo.at(j).feeding.grow_left for j in steps]
        else:
            channels = [right_environment_fluxes(mpo.at(-j).left_fluxes) for j in steps]
            patterns = [mpo.at(-1 - j).feeding.grow_right for j in steps]
        self.transfer, self.span, self.scale = transfer, mpo.span, mpo.scale
        self.shapes = [
            layout(shape.rows, shape.cols, tuple(add(channel, shape.fluxes[0]) for channel in fluxes))
            for shape, fluxes in zip(transfer.shapes, channels, strict=True)
        ]
        self.feeds = [
            linear_map(patterns[j], x, self.shapes[j], z, self.shapes[j + 1])
            for j, (x, z) in enumerate(transfer.pairs)
        ]
        self.opening = [shape.span(0 if from_left else -1) for shape in self.shapes]
        self.closing = [shape.span(-1 if from_left else 0) for shape in self.shapes]

    def open_channels(self, opening: list[Array], sources: list[Array] | None, phase: complex) -> list[Array]:
        """The environments after each step, given their opening channel on every bond.

        The closing channel holds only what ends on that step. The channels between need no solver,
        since no term is longer than the span.
        """
        cell = len(self.feeds)
        after: list[Array] = [opening[0]] * cell
        current = np.zeros(self.shapes[0].size, opening[0].dtype)
        current[self.opening[0]] = opening[0]
        for count in range(cell + self.span - 1):
            j = count % cell
            fed = self.feeds[j](current)
            after[j] = fed if sources is None else fed + sources[j]
            after[j][self.opening[j + 1]] = opening[j + 1]
            current = phase * after[j] if j == cell - 1 else after[j]
        return after

    def close(
        self, after: list[Array], energy: float, phase: complex, tolerance: float, guess: Array | None = None
    ) -> tuple[list[Array], Convergence]:
        """Sum the closing channel, less ``energy`` a rung. Returns the environment before each step.

        The tolerance is in hoppings.
        """
        sources = [x[self.closing[j + 1]] - energy * x[self.opening[j + 1]] for j, x in enumerate(after)]
        sums, convergence = self.transfer.accumulate(sources, phase, tolerance * self.scale, guess)
        before = [phase * after[-1], *after[:-1]]
        for j, environment in enumerate(before):
            environment[self.closing[j]] = sums[j]
        return before, convergence
