"""The one contraction, ``out[o] = Σ c · X[i] Y[j] Z[k]``: scheduled per pattern, planned per layout.

An effective Hamiltonian is L[w] ψ[s] R[w′], an environment step is A[s′]† L[w] A[s], and a plain
product has an identity for X or Z. The sparse coefficients c carry the MPO.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.block_products import ADJOINT_A, ADJOINT_B, COMPLEX_A, COMPLEX_B, HEADER, add_products
from pairhop.linalg.charges import add, add_two, negate
from pairhop.linalg.compiled import GEMM_ADDRESS
from pairhop.linalg.kernels import (
    LEFT,
    LEFTS,
    RIGHT,
    RIGHTS,
    ROOM,
    X_START,
    Z_START,
    plan_arena,
    plan_products,
    run_plans,
    run_steps,
)
from pairhop.linalg.tensor import NEUTRAL, Fluxes, Layout, Tensor, layout, outer_sum
from pairhop.resources import in_parallel, thread_count

IDENTITY = -1  # as a label of X or Z: that factor is the identity, and costs nothing
LinearMap = Callable[[Array], Array]
Term = tuple[int, int, int, int, complex]
_THREADED_FLOPS = 1e7  # below this, waking a second thread costs more than it saves
Type = np.dtype[Any]
_COMPLEX = np.dtype(complex)
_NOTHING = {dtype: np.zeros(0, dtype) for dtype in GEMM_ADDRESS}
_NO_PRODUCTS = np.zeros((0, 8), np.int64)
_TABLES = np.array([LEFT, LEFTS, RIGHT, RIGHTS])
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
        work = Layout(out.rows, y.cols, tuple([add_two(x_fluxes[i], y.fluxes[j]) for i, j in pattern.work]))
        self.y_start = out.size + work.size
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
        left_at = right_at = self.flops = 0
        if x:
            blocks = x.by_col if pattern.adjoint_x else x.by_row
            dims = out.rows.dims, y.rows.dims, y.cols.dims
            self.left, left_at, self.flops = plan_products(pattern.left, blocks, y.by_row, arena, *dims)
        if z:
            blocks = z.by_col if pattern.adjoint_z else z.by_row
            dims = out.rows.dims, y.cols.dims, out.cols.dims
            self.right, right_at, flops = plan_products(pattern.right, arena, blocks, arena, *dims)
            self.flops += flops
        scratch = HEADER + 4 + (z.size if z and pattern.adjoint_z else 0)
        self._out, self._room = out, 3 * max(work.size + scratch, out.size)
        self._fields = [out.size, self.y_start, left_at, len(self.left)]
        self._fields += [
            self.sums.ctypes.data if len(self.sums) else 0,
            len(self.sums),
            right_at,
            len(self.right),
        ]
        self._steps: dict[Type, tuple[Array, Array]] = {}
        self._shares: dict[int, list[_Share]] = {}

    @property
    def is_threaded(self) -> bool:
        return self.flops >= _THREADED_FLOPS and thread_count() > 1

    def steps(self, dtype: Type) -> Array:
        """As ``run_plans`` takes it, for X and Z of this type. It points into this plan, which must outlive it."""
        if dtype not in self._steps:
            pattern, factors = self.pattern, self.pattern.factors.astype(dtype, copy=False)
            how = ADJOINT_A * pattern.adjoint_x + ADJOINT_B * pattern.adjoint_z
            how += (COMPLEX_A + COMPLEX_B) * (dtype == _COMPLEX)
            fields = [*self._fields, factors.ctypes.data, factors.shape[1], how, 0, 0, self._room]
            steps = np.array([[*fields, GEMM_ADDRESS[dtype], add_products(), run_steps()]])
            self._steps.setdefault(dtype, (steps, factors))  # another thread's may be in use already
        return self._steps[dtype][0]

    def _shared_out(self, threads: int) -> list["_Share"]:
        """A row sector's work needs no other's, so each thread gets whole ones, the dearest first."""
        both, rows = np.concatenate([self.left, self.right]), self._out.rows
        costs = np.bincount(both[:, 7], both[:, :3].prod(axis=1) + 200, len(rows.dims))
        owners, loads = np.zeros(len(costs), int), np.zeros(threads)
        for sector in np.argsort(-costs):
            owners[sector] = np.argmin(loads)
            loads[owners[sector]] += costs[sector]
        of_entry = outer_sum(self._out, np.repeat(owners, rows.dims), np.zeros(self._out.cols.dim, int))
        tables = (
            [table[owners[table[:, 7]] == thread] for table in (self.left, self.right)]
            for thread in range(threads)
        )
        return [_Share(left, right, of_entry == thread) for thread, (left, right) in enumerate(tables)]

    def run(self, x: Array, y: Array, z: Array) -> Array:
        """X and Z must have one type, and Y that or the complex one."""
        steps = self.steps(x.dtype)
        if not self.is_threaded:
            return run_plans(steps, x, y, z)
        threads = thread_count()
        if threads not in self._shares:
            self._shares[threads] = self._shared_out(threads)
        shares = self._shares[threads]
        result, *others = in_parallel(lambda share: run_plans(share.within(steps), x, y, z), shares)
        for share, other in zip(shares[1:], others, strict=True):
            np.copyto(result, other, where=share.entries)
        return result


class _Share:
    """One thread's products, and the ``entries`` of the result that they complete."""

    def __init__(self, left: Array, right: Array, entries: Array) -> None:
        self._tables, self.entries = (left, right), entries
        self._fields = np.array([left.ctypes.data, len(left), right.ctypes.data, len(right)])

    def within(self, steps: Array) -> Array:
        own = steps.copy()
        own[0, _TABLES] = self._fields
        return own


plan = lru_cache(maxsize=384)(Plan)


def _common_type(pattern: Pattern, tensors: Iterable[Tensor | Layout | None]) -> Type:
    for tensor in tensors:
        if isinstance(tensor, Tensor) and tensor.data.dtype.kind == "c":
            return _COMPLEX
    return pattern.factors.dtype


def _buffer(operand: Tensor | Layout | None, dtype: Type) -> Array:
    """The kernels read raw memory."""
    return np.ascontiguousarray(operand.data, dtype) if isinstance(operand, Tensor) else _NOTHING[dtype]


def contract(pattern: Pattern, x: Tensor | None, y: Tensor, z: Tensor | None, out: Layout) -> Tensor:
    dtype = _common_type(pattern, (x, z))
    planned = plan(pattern, x.layout if x else None, y.layout, z.layout if z else None, out)
    return Tensor(out, planned.run(_buffer(x, dtype), _at_least(y.data, dtype), _buffer(z, dtype)))


def _at_least(vector: Array, dtype: Type) -> Array:
    return np.ascontiguousarray(vector, _COMPLEX if vector.dtype.kind == "c" else dtype)


@dataclass(frozen=True, eq=False)
class PlannedMap:
    """A map of Y that compiled code can apply too. The ``steps`` point into the ``plans``."""

    steps: Array
    x: Array
    z: Array
    plans: Sequence[Plan]

    def __call__(self, vector: Array) -> Array:
        return run_plans(self.steps, self.x, _at_least(vector, self.x.dtype), self.z)


_UNPLANNED = np.zeros((0, 0), np.int64), np.zeros(0), np.zeros(0)


def operands_of(apply: LinearMap) -> tuple[Array, Array, Array]:
    """The steps, X and Z with which compiled code applies a map. If it cannot, there are no steps."""
    return (
        (apply.steps, apply.x.view(float), apply.z.view(float))
        if isinstance(apply, PlannedMap)
        else _UNPLANNED
    )


def linear_map(
    pattern: Pattern, x: Tensor | Layout | None, y: Tensor | Layout, z: Tensor | Layout | None, out: Layout
) -> LinearMap:
    """The contraction as a function of the buffer of the one operand that is given as a Layout."""
    operands, dtype = (x, y, z), _common_type(pattern, (x, y, z))
    planned = plan(pattern, *(one.layout if isinstance(one, Tensor) else one for one in operands), out)
    first, middle, last = _buffer(x, dtype), _buffer(y, dtype), _buffer(z, dtype)
    if isinstance(y, Layout):
        if planned.is_threaded:
            return lambda vector: planned.run(first, _at_least(vector, dtype), last)
        return PlannedMap(planned.steps(dtype), first, last, [planned])

    def apply(vector: Array) -> Array:
        # Two real products cost half of one complex product.
        if vector.dtype.kind == "c" and dtype != _COMPLEX:
            result = np.empty(out.size, complex)
            result.real, result.imag = apply(vector.real), apply(vector.imag)
            return result
        free = np.ascontiguousarray(vector, dtype)
        return planned.run(free, middle, last) if isinstance(x, Layout) else planned.run(first, middle, free)

    return apply


def chained(maps: Sequence[LinearMap]) -> LinearMap:
    """The maps one after the other; in one call, where all are planned and of one type."""
    own = [
        one
        for one in maps
        if isinstance(one, PlannedMap) and one.x.dtype == getattr(maps[0], "x", one.x).dtype
    ]
    if len(own) < len(maps):
        return lambda vector: reduce(lambda image, step: step(image), maps, vector)
    steps, x_start, z_start = np.concatenate([one.steps for one in own]), 0, 0
    for step, one in zip(steps, own, strict=True):
        step[X_START], step[Z_START] = x_start, z_start
        x_start, z_start = x_start + len(one.x), z_start + len(one.z)
    steps[0, ROOM] = max(steps[:, ROOM].tolist())
    x, z = np.concatenate([one.x for one in own]), np.concatenate([one.z for one in own])
    return PlannedMap(steps, x, z, [planned for one in own for planned in one.plans])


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
