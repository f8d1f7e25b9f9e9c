"""The one contraction, ``out[o] = Σ c · X[i] Y[j] Z[k]``: scheduled per pattern, planned per layout.

An effective Hamiltonian is L[w] ψ[s] R[w′], an environment step is A[s′]† L[w] A[s], and a plain
product has an identity for X or Z. The sparse coefficients c carry the MPO.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial, reduce
from itertools import pairwise

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import NO_CARRY, add, negate
from pairhop.linalg.compiled import GEMM_ADDRESS
from pairhop.linalg.kernels import plan_arena, plan_products, run_plans, run_products, run_sums
from pairhop.linalg.tensor import NEUTRAL, Fluxes, Layout, Tensor, layout
from pairhop.resources import in_parallel, thread_count

IDENTITY = -1  # as a label of X or Z: that factor is the identity, and costs nothing
LinearMap = Callable[[Array], Array]
Term = tuple[int, int, int, int, complex]
_THREADED_FLOPS = 1e7  # below this, waking a second thread costs more than it saves
_NOTHING = np.zeros(0)
_NO_PRODUCTS = np.zeros((0, 7), np.int64)
_Slot = tuple[str, int]


class Pattern:
    """The terms (i, j, k, o, c) of a contraction, scheduled so that no product is formed twice."""

    def __init__(self, terms: Iterable[Term], *, adjoint_x: bool = False, adjoint_z: bool = False) -> None:
        self.adjoint_x, self.adjoint_z = adjoint_x, adjoint_z
        self.work: list[tuple[int, int]] = []  # for each work slot, the (i, j) that fixes its flux
        terms = list(terms)
        self.reads_y_alone = any(term[0] == IDENTITY for term in terms)
        uses = Counter((i, j) for i, j, _, _, _ in terms)
        sources = Counter((k, o) for _, _, k, o, _ in terms)
        left: list[tuple[int, int, _Slot, complex]] = []
        sums: list[tuple[_Slot, _Slot, complex]] = []
        right: list[tuple[_Slot, int, int, complex]] = []
        products: dict[tuple[int, int], _Slot] = {}
        gathered: dict[tuple[int, int], _Slot] = {}

        def new_slot(i: int, j: int) -> _Slot:
            self.work.append((i, j))
            return "work", len(self.work) - 1

        def product(i: int, j: int) -> _Slot:
            if i != IDENTITY and (i, j) not in products:
                products[i, j] = new_slot(i, j)
                left.append((i, j, products[i, j], 1.0))
            return products.get((i, j), ("y", j))

        for i, j, k, o, factor in terms:
            if k != IDENTITY and sources[k, o] == 1:
                right.append((product(i, j), k, o, factor))
                continue
            if k != IDENTITY and (k, o) not in gathered:
                gathered[k, o] = new_slot(i, j)
                right.append((gathered[k, o], k, o, 1.0))
            target = gathered.get((k, o), ("out", o))
            if i != IDENTITY and uses[i, j] == 1:
                left.append((i, j, target, factor))
            else:
                sums.append((product(i, j), target, factor))

        outputs = 1 + max((o for _, _, _, o, _ in terms), default=-1)
        self.outputs = outputs
        first = {"out": 0, "work": outputs, "y": outputs + len(self.work)}
        self.left = _rows([(i, j, first[kind] + n) for i, j, (kind, n), _ in left], 3)
        self.sums = _rows([(first[a] + m, first[b] + n) for (a, m), (b, n), _ in sums], 2)
        self.right = _rows([(first[kind] + n, k, o) for (kind, n), k, o, _ in right], 3)
        factors = np.zeros((3, max(len(left), len(sums), len(right), 1)), complex)
        weights = [s[-1] for s in left], [s[-1] for s in sums], [s[-1] for s in right]
        for row, stage in zip(factors, weights, strict=True):
            row[: len(stage)] = stage
        self.factors: Array = factors if factors.imag.any() else factors.real.copy()


def _rows(rows: list[tuple[int, ...]], width: int) -> Array:
    return np.array(rows, dtype=np.int64).reshape(-1, width)


class Plan:
    """A pattern expanded into block-level tables for given layouts."""

    def __init__(self, pattern: Pattern, x: Layout | None, y: Layout, z: Layout | None, out: Layout) -> None:
        if pattern.reads_y_alone and y.rows != out.rows:
            raise ValueError("an identity for X needs the same rows in Y and in the result")
        self.pattern = pattern
        x_fluxes = [negate(f) if pattern.adjoint_x else f for f in x.fluxes] if x else []
        x_fluxes.append(0)  # read at index IDENTITY
        work = Layout(
            out.rows, y.cols, tuple([(x_fluxes[i] + y.fluxes[j]) & NO_CARRY for i, j in pattern.work])
        )
        self.out_size, self.y_start = out.size, out.size + work.size
        arena, self.sums = plan_arena(
            out.by_row[: pattern.outputs],
            out.starts,
            work.by_row,
            work.starts,
            y.by_row,
            y.starts,
            pattern.sums,
        )
        self.left = self.right = _NO_PRODUCTS
        self.flops = 0
        if x:
            blocks = x.by_col if pattern.adjoint_x else x.by_row
            dims = out.rows.dims, y.rows.dims, y.cols.dims
            self.left, self.flops = plan_products(pattern.left, blocks, y.by_row, arena, *dims)
        if z:
            blocks = z.by_col if pattern.adjoint_z else z.by_row
            dims = out.rows.dims, y.cols.dims, out.cols.dims
            self.right, flops = plan_products(pattern.right, arena, blocks, arena, *dims)
            self.flops += flops
        self._y_size = y.size
        self._shares: dict[int, list[list[Array]]] = {}

    @property
    def is_threaded(self) -> bool:
        return self.flops >= _THREADED_FLOPS and thread_count() > 1

    def step(self, dtype: np.dtype[np.generic], x_start: int = 0, z_start: int = 0) -> list[int]:
        """As ``run_plans`` takes it."""
        sizes, pattern = (self.out_size, self.y_start, self._y_size), self.pattern
        how = pattern.adjoint_x, pattern.adjoint_z, GEMM_ADDRESS[dtype]
        return [*sizes, *how, len(self.left), len(self.right), x_start, z_start]

    def runner(self, dtype: np.dtype[np.generic]) -> Callable[..., Array]:
        """A function of the three buffers, which must all have this type."""
        pattern, gemm = self.pattern, GEMM_ADDRESS[dtype]
        factors = pattern.factors.astype(dtype, copy=False)
        left, sums, right = self.left, self.sums, self.right
        if not self.is_threaded:
            return partial(run_plans, left, sums, right, factors, np.array([self.step(dtype)]), 1)
        threads = thread_count()
        if threads not in self._shares:
            self._shares[threads] = [_share_out(table, threads) for table in (left, right)]
        left_shares, right_shares = self._shares[threads]

        def threaded(x: Array, y: Array, z: Array) -> Array:
            arena = np.zeros(self.y_start + len(y), dtype)
            arena[self.y_start :] = y
            in_parallel(
                lambda rows: run_products(rows, factors[0], x, y, arena, pattern.adjoint_x, False, gemm),
                left_shares,
            )
            run_sums(sums, factors[1], arena)
            in_parallel(
                lambda rows: run_products(rows, factors[2], arena, z, arena, False, pattern.adjoint_z, gemm),
                right_shares,
            )
            return arena[: self.out_size].copy()

        return threaded


def _share_out(table: Array, threads: int) -> list[Array]:
    """Split a table into shares of equal cost; rows that write the same block stay together."""
    _, block = np.unique(table[:, 5], return_inverse=True)
    cost = np.bincount(block, table[:, :3].prod(axis=1) + 500)
    owner = ((np.cumsum(cost) - cost / 2) * threads // max(cost.sum(), 1))[block]
    return [table[owner == thread] for thread in range(threads)]


plan = lru_cache(maxsize=384)(Plan)


def _common_type(pattern: Pattern, tensors: Iterable[Tensor]) -> np.dtype[np.generic]:
    return np.result_type(pattern.factors, *(tensor.data for tensor in tensors))


def contract(pattern: Pattern, x: Tensor | None, y: Tensor, z: Tensor | None, out: Layout) -> Tensor:
    dtype = _common_type(pattern, [tensor for tensor in (x, y, z) if tensor])
    run = plan(pattern, x.layout if x else None, y.layout, z.layout if z else None, out).runner(dtype)
    return Tensor(out, run(*((t.data if t else _NOTHING).astype(dtype, copy=False) for t in (x, y, z))))


def linear_map(
    pattern: Pattern, x: Tensor | Layout | None, y: Tensor | Layout, z: Tensor | Layout | None, out: Layout
) -> LinearMap:
    """The contraction as a function of the buffer of the one operand that is given as a Layout."""
    operands = (x, y, z)
    free = next(index for index, operand in enumerate(operands) if isinstance(operand, Layout))
    dtype = _common_type(pattern, [operand for operand in operands if isinstance(operand, Tensor)])
    shapes = [operand.layout if isinstance(operand, Tensor) else operand for operand in operands]
    planned = plan(pattern, *shapes, out)
    fixed = [(op.data if isinstance(op, Tensor) else _NOTHING).astype(dtype, copy=False) for op in operands]
    if free == 1 and not planned.is_threaded:
        return _map_of_y(
            planned, planned.left, planned.right, np.array([planned.step(dtype)]), fixed[0], fixed[2]
        )
    run = planned.runner(dtype)
    before, after = fixed[:free], fixed[free + 1 :]

    def apply(vector: Array) -> Array:
        if vector.dtype == dtype:
            return run(*before, np.ascontiguousarray(vector), *after)  # the kernels read raw memory
        if dtype == np.complex128:
            return run(*before, vector.astype(dtype), *after)
        # Two real products cost half of one complex product.
        result = np.empty(out.size, np.complex128)
        result.real = run(*before, vector.real.copy(), *after)
        result.imag = run(*before, vector.imag.copy(), *after)
        return result

    return apply


def _map_of_y(planned: Plan, left: Array, right: Array, steps: Array, x: Array, z: Array) -> LinearMap:
    dtype = x.dtype
    run = partial(
        run_plans, left, planned.sums, right, planned.pattern.factors.astype(dtype, copy=False), steps
    )

    def apply(vector: Array) -> Array:
        if vector.dtype.itemsize > dtype.itemsize:  # two real products cost half of one complex product
            return run(2, x, np.ascontiguousarray(vector).view(dtype), z).view(np.complex128)
        return run(1, x, np.ascontiguousarray(vector, dtype), z)

    return apply


def chained_map(
    pattern: Pattern, pairs: Sequence[tuple[Tensor, Tensor]], shapes: Sequence[Layout]
) -> LinearMap:
    """The maps of Y with each pair as X and Z, one after the other, in one call. Y takes the ``shapes`` in turn."""
    links = [(x, before, z, after) for (x, z), (before, after) in zip(pairs, pairwise(shapes), strict=True)]
    plans = [plan(pattern, x.layout, before, z.layout, after) for x, before, z, after in links]
    if len(pattern.sums) or any(planned.is_threaded for planned in plans):
        maps = [linear_map(pattern, *link) for link in links]
        return lambda vector: reduce(lambda image, step: step(image), maps, vector)
    dtype = _common_type(pattern, [tensor for pair in pairs for tensor in pair])
    sizes = np.array([[x.layout.size, z.layout.size] for x, z in pairs])
    starts = (np.cumsum(sizes, axis=0) - sizes).tolist()
    steps = np.array([planned.step(dtype, *start) for planned, start in zip(plans, starts, strict=True)])
    steps[:, 6:8] = np.cumsum(steps[:, 6:8], axis=0)
    left, right = np.concatenate([one.left for one in plans]), np.concatenate([one.right for one in plans])
    x, z = (
        np.concatenate([tensor.data for tensor in side], dtype=dtype) for side in zip(*pairs, strict=True)
    )
    return _map_of_y(plans[0], left, right, steps, x, z)


@lru_cache(maxsize=64)
def outer_pattern(first: int, second: int, adjoint_first: bool = False) -> Pattern:
    terms = [(i, j, IDENTITY, i * second + j, 1.0) for i in range(first) for j in range(second)]
    return Pattern(terms, adjoint_x=adjoint_first)


def multiply(first: Tensor, second: Tensor) -> Tensor:
    """``out[(i, j)] = first[i] second[j]``."""
    fluxes = tuple(add(f, g) for f in first.fluxes for g in second.fluxes)
    pattern = outer_pattern(len(first.fluxes), len(second.fluxes))
    return contract(pattern, first, second, None, layout(first.rows, second.cols, fluxes))


@lru_cache(maxsize=64)
def left_overlap_pattern(labels: int) -> Pattern:
    return Pattern([(s, s, IDENTITY, 0, 1.0) for s in range(labels)], adjoint_x=True)


@lru_cache(maxsize=64)
def _right_overlap_pattern(labels: int) -> Pattern:
    return Pattern([(IDENTITY, s, s, 0, 1.0) for s in range(labels)], adjoint_z=True)


def left_overlap(bra: Tensor, ket: Tensor) -> Tensor:
    """``Σ bra[s]† ket[s]``, for tensors with the same fluxes."""
    return contract(
        left_overlap_pattern(len(ket.fluxes)), bra, ket, None, layout(bra.cols, ket.cols, NEUTRAL)
    )


def right_overlap(ket: Tensor, bra: Tensor) -> Tensor:
    """``Σ ket[s] bra[s]†``, for tensors with the same fluxes."""
    pattern = _right_overlap_pattern(len(ket.fluxes))
    return contract(pattern, None, ket, bra, layout(ket.rows, bra.rows, NEUTRAL))


@lru_cache(maxsize=64)
def _label_groups(fluxes: Fluxes) -> tuple[Array, list[Array]]:
    """The flat places in a matrix that join different fluxes, and the labels of each flux."""
    each = np.array(fluxes)
    return np.flatnonzero(each[:, None] != each), [np.flatnonzero(each == flux) for flux in set(fluxes)]


def mix_labels(matrix: Array, tensor: Tensor) -> Tensor:
    """``out[s′] = Σ matrix[s′, s] tensor[s]``: a charge-conserving operator on the labels."""
    result = Tensor.zeros(tensor.layout, np.result_type(matrix, tensor.data))
    forbidden, groups = _label_groups(tensor.fluxes)
    if np.abs(np.take(matrix, forbidden)).max(initial=0) > 1e-12:
        raise ValueError("the operator does not conserve the charges")
    starts = tensor.layout.starts
    for labels in groups:
        where = starts[labels, None] + np.arange(starts[labels[0] + 1] - starts[labels[0]])
        result.data[where] = matrix[labels[:, None], labels] @ tensor.data[where]
    return result
