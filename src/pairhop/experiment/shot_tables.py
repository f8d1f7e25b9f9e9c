"""A table of snapshots. Its header says what the columns are; the occupations never do."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, combinations, islice, zip_longest

import numpy as np

from pairhop.errors import InputError
from pairhop.experiment.shot_frames import Atoms, Groups, Reading
from pairhop.experiment.tables import NUMBER, Row, cell_value, header_and_rows, named, ranks
from pairhop.linalg.arrays import Array

_LEG_WORDS = re.compile("upper|lower|up|down|dn|top|bottom|left|right", re.IGNORECASE)
SHOT, LEG, RUNG = "run frame image shot", "leg row y", "rung site col column j x"
_OCCUPATION = "n occ occupation occupancy occupied atom atoms count value"


def _site_columns(header: list[str]) -> list[tuple[int, str, str]]:
    """Each one's index, leg and rung. They are the largest sets of names that differ only in their numbers."""
    families = defaultdict[str, list[int]](list)
    for index, name in enumerate(header):
        if NUMBER.search(name):
            families[NUMBER.sub("#", name)].append(index)
    sites = []
    for name, indices in families.items():
        if len(indices) > max(max(map(len, families.values())) / 2, 1):
            numbers = zip(*(NUMBER.findall(header[index]) for index in indices), strict=True)
            *legs, rungs = sorted(numbers, key=lambda axis: len(set(axis)))
            for index, rung, *leg in zip(indices, rungs, *legs, strict=True):
                sites.append((index, name + "".join(leg), f"rung {rung}"))
    return sites


def _read(
    rows: Iterator[Row], width: int, sites: list[int], labels: list[int]
) -> tuple[Array, list[list[str]]]:
    """The occupations as [row, site], and the columns of labels."""
    values, known, columns = bytearray(), dict[str, int](), [list[str]() for _ in labels]
    needed = max(sites + labels) + 1
    for number, cells in rows:
        if not needed <= len(cells) <= width:
            raise InputError(f"The table is ragged: line {number} has {len(cells)} values, and not {width}.")
        own = [cells[index] for index in sites]
        for cell in sorted(set(own) - known.keys(), key=own.index):
            if cell_value(cell) not in (0, 1):
                raise InputError(
                    f"The table is not binary: line {number} has {cell[:20]!r} in column {sites[own.index(cell)] + 1}, "
                    "where 0 or 1 belongs. If that is no site, name the sites a0, a1, …, b0, b1, … in a header. "
                    "For a list of atoms, name the columns x and y, and give layout = coordinates."
                )
            known[cell] = cell_value(cell) == 1
        values.extend(map(known.__getitem__, own))
        for column, index in zip(columns, labels, strict=True):
            column.append(cells[index])
    return np.frombuffer(values, np.int8).reshape(-1, max(len(sites), 1)), columns


def _placed(values: Array, shot: Array, leg: Array, rung: Array) -> Array:
    shape = [int(axis.max()) + 1 for axis in (shot, leg, rung)]
    if np.prod(shape) == values.size:
        shots = np.full(shape, -1, np.int8)
        shots[shot, leg, rung] = values
        if shots.min() >= 0:
            return shots
    sizes = np.bincount(shot.ravel())[shot.ravel()]
    where = f" The smallest shot begins in row {sizes.argmin() + 1} of the data." if np.ptp(sizes) else ""
    raise InputError(
        f"The table is ragged: it names {shape[0]:,} shots, {shape[1]} legs and {shape[2]} rungs, and must give "
        f"each rung on both legs of each shot once.{where}"
    )


def _are_legs(names: Iterable[str]) -> bool:
    """Two sets of columns may also be the sites and a flag for each, so the names must read as legs."""
    kinds = sorted({NUMBER.sub("#", _LEG_WORDS.sub("?", name)) for name in names})
    return len(kinds) < 2 or (len(kinds) == 2 and sum(a != b for a, b in zip_longest(*kinds)) == 1)


def _legs(names: list[str]) -> Array:
    if len(set(names)) > 2 or not _are_legs(names):
        listed = ", ".join(sorted(set(names))[:5])
        raise InputError(
            f"The columns {listed} do not read as two legs. Name the sites a0, a1, …, b0, b1, …."
        )
    return ranks(names)


def _shot_numbers(texts: list[list[str]], rows: int) -> Array:
    """Of each row, from the columns that label its shot."""
    shots = np.zeros(rows, int)
    for text in texts:
        shots = np.unique(shots * rows + ranks(text), return_inverse=True)[1]
    return shots


def _atoms(header: list[str], rows: Iterator[Row], shot: list[int], leg: int, rung: int) -> Atoms:
    """Each row is an atom. Its leg may have a name."""
    texts = _read(rows, len(header), [], [*shot, leg, rung])[1]
    *shots, ys, xs = (np.array([cell_value(cell) for cell in text], float) for text in texts)
    # Unlike a table of sites, a list would not show that a damaged label has moved an atom to a shot of its own.
    for text, numbered in zip(texts, map(np.isfinite, shots), strict=False):
        if numbered.any() and not numbered[row := int(numbered.argmin())]:
            raise InputError(
                f"Row {row + 1} of the data has the shot {text[row][:20]!r}, where the other rows have a number."
            )
    if np.isnan(ys).all():
        ys = ranks(texts[-2])
    return Atoms.of(_shot_numbers(texts[:-2], len(xs)), ys, xs)


def _is_list_of_atoms(header: list[str]) -> bool:
    placed = named(header, LEG) and named(header, RUNG)
    return bool(placed) and not named(header, _OCCUPATION) and len(_site_columns(header)) < 4


def read_table(content: bytes, reading: Reading) -> Groups:
    def known(row: list[str]) -> int:
        return len(_site_columns(row) + named(row, RUNG))

    return by_header(*header_and_rows(content, known), reading)


def by_header(header: list[str], rows: Iterator[Row], reading: Reading) -> Groups:
    first = list(islice(rows, 10))
    rows, width = chain(first, rows), len(first[0][1])
    indexed = len({cells[0] for _, cells in first}) == len(first) > 2  # which no column of 0 and 1 can be
    header = [""] * (indexed and len(header) == width - 1) + header
    lowered = [name.lower() for name in header]
    splitting = [lowered.index(name) if name in lowered else None for name in reading.split]
    header = ["" if index in splitting else name for index, name in enumerate(header)]
    sites = [index for index in range(indexed, width) if index not in splitting]
    groups = defaultdict[tuple[str, ...], list[Row]](list)
    if set(splitting) <= {None}:
        return {("",) * len(splitting): _shots(header, rows, sites, reading)}
    for row in rows:
        groups[tuple("" if k is None else "".join(row[1][k : k + 1]) for k in splitting)].append(row)
    return {key: _shots(header, iter(some), sites, reading) for key, some in groups.items()}


def _shots(header: list[str], rows: Iterator[Row], unnamed: list[int], reading: Reading) -> Array | Atoms:
    """As [shot, leg, rung] if the header names the legs, and otherwise the ``unnamed`` sites as [row, site]."""
    shot, leg, rung, occupation = (named(header, words) for words in (SHOT, LEG, RUNG, _OCCUPATION))
    sites = _site_columns(header)
    others = [k for k, name in enumerate(header) if name and k not in shot + leg + rung]
    if _is_list_of_atoms(header) and (not others or reading.layout == "coordinates"):
        return _atoms(header, rows, shot, leg[0], rung[0])
    if leg and rung and (occupation or len(sites) < 4) and (shot or occupation):
        columns = occupation[:1] or others
        if len(columns) != 1:
            raise InputError(
                "The table must have a row for every site, and one column n of 0 and 1. If each row is an atom, give "
                "layout = coordinates."
            )
        labels, sites = [*shot, leg[0], rung[0]], []
    elif shot and rung and not leg and not occupation and len(sites) < 4:
        pairs = [pair for pair in combinations(others, 2) if _are_legs(header[k] for k in pair)]
        if len(pairs) != 1:
            raise InputError(
                "A table with a row for every rung must have just one pair of columns such as a and b."
            )
        columns, labels, sites = list(pairs[0]), [*shot, rung[0]], []
    elif sites:
        columns, legs = [site[0] for site in sites], _legs([site[1] for site in sites])
        labels = shot + ([] if legs.any() else leg[:1])
    else:
        return _read(rows, max(len(header), unnamed[-1] + 1), unnamed, [])[0]
    if spare := [name for index, name in enumerate(header) if name and index not in columns + labels]:
        reading.notes.append(
            f"These columns are left out, and no shot is dropped for them: {', '.join(spare[:10])}."
        )
    values, texts = _read(rows, len(header), columns, labels)
    shots = _shot_numbers(texts[: len(shot)], len(values))
    if not sites:
        legs = ranks(texts[-2])[:, None] if leg else ranks([header[k] for k in columns])
        return _placed(values, shots[:, None], legs, ranks(texts[-1], evenly=True)[:, None])
    rungs = ranks([site[2] for site in sites], evenly=True)
    if len(labels) > len(shot) and len(set(texts[-1])) < len(values):  # else that column only counts the rows
        legs = ranks(texts[-1])
        if not shot:  # each leg's rows are in the order of the shots
            shots = np.where(legs, np.cumsum(legs > 0), np.cumsum(legs == 0)) - 1
        return _placed(values, shots[:, None], legs[:, None], rungs)
    ordered = _placed(values, np.arange(len(values))[:, None], legs, rungs)[np.argsort(shots, kind="stable")]
    return ordered if legs.any() else ordered[:, 0]
