"""The gap, the splitting and the modes along a whole loop, from the stretch of it that was solved."""

from collections.abc import Iterable

from pairhop.algorithms.holonomy.adiabatic import Holonomy
from pairhop.questions.braid.result import Path


def path_of(found: Holonomy) -> Path:
    profile = found.profile

    def everywhere(solved: Iterable[float]) -> list[tuple[float, int]]:
        """Each share that was solved, once for every stretch that it stands for."""
        return [(share, n) for n in range(profile.repeats) for share in sorted(solved) if share or not n]

    def earlier(wire: str, count: int) -> str:
        cycle = profile.loop.cycled
        return cycle[cycle.index(wire) - count] if wire in cycle else wire

    shares, frames = everywhere(profile.splittings), everywhere(profile.modes)
    return Path(
        [share + n / profile.repeats for share, n in shares],
        [profile.splittings[share] for share, _ in shares],
        [profile.gaps.get(share) for share, _ in shares],
        profile.error,
        profile.gap_error,
        [share + n / profile.repeats for share, n in frames],
        {
            wire: [profile.modes[share][earlier(wire, n)].tolist() for share, n in frames]
            for wire in profile.modes.get(0.0, {})
        },
        found.crossing,
    )


def in_turn(first: Path, second: Path) -> Path:
    def joined(one: list[float], other: list[float]) -> list[float]:
        return [share / 2 for share in one] + [(1 + share) / 2 for share in other[1:]]

    return Path(
        joined(first.shares, second.shares),
        first.splitting + second.splitting[1:],
        first.gap + second.gap[1:],
        max(first.splitting_error, second.splitting_error),
        max(first.gap_error, second.gap_error),
        joined(first.frames, second.frames),
        {wire: rows + second.modes[wire][1:] for wire, rows in first.modes.items()},
        first.crossing / 2 if first.crossing else second.crossing and (1 + second.crossing) / 2,
    )
