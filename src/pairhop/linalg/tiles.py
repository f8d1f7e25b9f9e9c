"""``C += factor · A B`` on one tile of C that stays in the registers, without the packing that makes BLAS slow.

Every shape has its own code, which touches nothing outside the tile. With AVX-512 it is written on vectors of eight
doubles, of which a row's last is masked. Elsewhere they have four, and LLVM fits those into the registers it has.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

REAL, MIXED, COMPLEX = range(3)  # in a mixed product B and the factor are real, and A and C complex
MASKED = "+avx512f" in (get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES)
# For each kind; and ``STEP`` is how many columns share one code.
if MASKED:  # 24 sums, with B and A, fill the 32 registers
    WIDEST, HIGHEST, NARROW, HIGHEST_NARROW = (32, 32, 16), (6, 3, 3), (24, 24, 12), (6, 3, 3)
    STEP, _LANES = (8, 8, 4), 8
else:  # and twelve fill AVX2's 16
    WIDEST, HIGHEST, NARROW, HIGHEST_NARROW = (12, 12, 4), (4, 2, 3), (8, 8, 4), (6, 3, 3)
    STEP, _LANES = (1, 1, 1), 4
_DOUBLE, _INDEX, _ALIGNED = ir.DoubleType(), ir.IntType(64), ir.IntType(32)(8)


class _Writer:
    """Emits the code. Strides count doubles, and ``sign`` is −1 where A is conjugated."""

    def __init__(self, builder: Any, arguments: Any) -> None:
        self.ir = builder
        self.k, self.down, self.along, self.b_width, self.c_width, self.sign, self.spare = arguments[4:]
        self.a, self.b, self.c, self.factor = (
            builder.inttoptr(x, _DOUBLE.as_pointer()) for x in arguments[:4]
        )

    def _lanes_at(self, start: Any, offset: Any, first: int, lanes: int) -> Any:
        place = self.ir.gep(self.ir.gep(start, [offset]), [_INDEX(first)])
        return self.ir.bitcast(place, ir.VectorType(_DOUBLE, lanes).as_pointer())

    def _load(self, place: Any, mask: Any) -> Any:
        vector = place.type.pointee
        if mask is None:
            return self.ir.load(place, align=8)
        return self._masked("load", vector, [place, _ALIGNED, mask, vector(None)])

    def _store(self, vector: Any, place: Any, mask: Any) -> None:
        if mask is None:
            self.ir.store(vector, place, align=8)
        else:
            self._masked("store", ir.VoidType(), [vector, place, _ALIGNED, mask])

    def _masked(self, name: str, result: Any, arguments: list[Any]) -> Any:
        name = f"llvm.masked.{name}.v{arguments[-1].type.count}f64.p0"
        kind = ir.FunctionType(result, [one.type for one in arguments])
        return self.ir.call(cgutils.get_or_insert_function(self.ir.module, kind, name), arguments)

    def _mask(self, lanes: int, doubles: int) -> Any:
        """Of a row's last vector, without the spare columns of so many ``doubles``."""
        if not MASKED:
            return None
        spare = self.ir.trunc(self.ir.mul(self.spare, _INDEX(doubles)), bits := ir.IntType(lanes))
        return self.ir.bitcast(self.ir.lshr(bits(-1), spare), ir.VectorType(ir.IntType(1), lanes))

    def _picked(self, first: Any, second: Any, places: list[int]) -> Any:
        return self.ir.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(places))(places))

    def _spread(self, number: Any, lanes: int) -> Any:
        one = self.ir.insert_element(ir.VectorType(_DOUBLE, 1)(None), number, ir.IntType(32)(0))
        return self._picked(one, one, [0] * lanes)

    def _plus(self, total: Any, number: Any, vector: Any) -> Any:
        scaled = self.ir.fmul(self._spread(number, vector.type.count), vector, flags=["contract"])
        return self.ir.fadd(total, scaled, flags=["contract"])

    def _times_i(self, vector: Any) -> Any:
        lanes = vector.type.count
        places = [lanes + lane + 1 if lane % 2 == 0 else lane - 1 for lane in range(lanes)]
        return self._picked(vector, self.ir.fneg(vector), places)

    def _resized(self, vector: Any, lanes: int) -> Any:
        """Cut short, or padded with zeros."""
        count = vector.type.count
        return self._picked(vector, vector.type(None), [min(lane, count) for lane in range(lanes)])

    def _sums(self, high: int, parts: int, pieces: list[tuple[int, int]], mask: Any) -> list[Any]:
        """Σₚ A[row, p] B[p, piece], for each row, each piece, and each of the parts of A's numbers."""
        build = self.ir
        rows = [build.mul(self.down, _INDEX(row)) for row in range(high)]
        before, loop, after = build.block, build.append_basic_block(), build.append_basic_block()
        build.branch(loop)
        build.position_at_end(loop)
        # LLVM would carry a vector of three lanes around the loop as three numbers.
        widths = [lanes + (lanes == 3) for _, lanes in pieces]
        p = build.phi(_INDEX)
        olds = [
            build.phi(ir.VectorType(_DOUBLE, width)) for _ in rows for width in widths for _ in range(parts)
        ]
        column, start = build.gep(self.a, [build.mul(p, self.along)]), build.mul(p, self.b_width)
        lines = [
            self._resized(
                self._load(self._lanes_at(self.b, start, *piece), mask if piece == pieces[-1] else None),
                width,
            )
            for piece, width in zip(pieces, widths, strict=True)
        ]
        news = list[Any]()
        for row in rows:
            numbers = [
                build.load(build.gep(build.gep(column, [row]), [_INDEX(part)])) for part in range(parts)
            ]
            for line, number in product(lines, numbers):
                news.append(self._plus(olds[len(news)], number, line))
        following = build.add(p, _INDEX(1))
        for old, new in zip([p, *olds], [following, *news], strict=True):
            old.add_incoming(old.type(None), before)
            old.add_incoming(new, loop)
        _keep_rolled(build.cbranch(build.icmp_signed("<", following, self.k), loop, after))
        build.position_at_end(after)
        return news

    def tile(self, kind: int, high: int, wide: int) -> None:
        build, length = self.ir, 2 * wide if kind == COMPLEX else wide
        pieces = [(first, min(_LANES, length - first)) for first in range(0, length, _LANES)]
        parts, b_mask = 1 if kind == REAL else 2, self._mask(_LANES, 1 + (kind == COMPLEX))
        c_mask = self._mask(2 * _LANES, 2) if kind == MIXED else b_mask
        sums = iter(self._sums(high, parts, pieces, b_mask))
        factors = [
            build.load(build.gep(self.factor, [_INDEX(part)])) for part in range(1 + (kind == COMPLEX))
        ]
        for row, (first, lanes) in product(range(high), pieces):
            total, mask = next(sums), c_mask if first == pieces[-1][0] else None
            if kind == MIXED:
                woven = [lane // 2 + total.type.count * (lane % 2) for lane in range(2 * lanes)]
                total, first, lanes = self._picked(total, next(sums), woven), 2 * first, 2 * lanes
            elif kind == COMPLEX:
                total = self._plus(total, self.sign, self._times_i(next(sums)))
            place = self._lanes_at(self.c, build.mul(self.c_width, _INDEX(row)), first, lanes)
            result = self._plus(self._resized(self._load(place, mask), total.type.count), factors[0], total)
            if kind == COMPLEX:
                result = self._plus(result, factors[1], self._times_i(total))
            self._store(self._resized(result, lanes), place, mask)


def _keep_rolled(branch: Any) -> None:
    """Unrolling gains nothing on so short a loop, and multiplies the time to compile."""
    module = branch.parent.parent.module
    hint = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
    loop = ir.MDValue(module, [], name=str(len(module.metadata)))
    loop.operands = (loop, hint)
    branch.set_metadata("llvm.loop", loop)


def _add_tile(_: Any, shape: Any, operands: Any) -> Any:
    """``shape`` is 128 · kind + 16 · (rows − 1) + steps of columns.

    The operands are the addresses of A, B, C and the factor; k ≥ 1; A's strides down and along; the widths of B and
    of C; the sign; and how many of the last step's columns are not there.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        writer = _Writer(builder, [builder.extract_value(arguments[1], n) for n in range(len(operands))])
        switch = builder.switch(arguments[0], done := builder.append_basic_block())
        for kind in (REAL, MIXED, COMPLEX):
            for high, steps in product(range(1, 7), range(1, WIDEST[kind] // STEP[kind] + 1)):
                wide = steps * STEP[kind]
                if high > (HIGHEST if wide > NARROW[kind] else HIGHEST_NARROW)[kind]:
                    continue
                switch.add_case(128 * kind + 16 * (high - 1) + steps, case := builder.append_basic_block())
                builder.position_at_end(case)
                writer.tile(kind, high, wide)
                builder.branch(done)
        builder.position_at_end(done)

    return types.void(types.int64, operands), generate


add_tile: Callable[[int, tuple[Any, ...]], None] = intrinsic(_add_tile)
