"""A study: the checked contents of a study file, with flags or keyword settings laid over it."""

import copy
import difflib
import hashlib
import json
import os
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from pairhop.console import for_stdout
from pairhop.errors import InputError
from pairhop.operators.operator import Operator
from pairhop.operators.writing import written_terms
from pairhop.studies.inputs import schema
from pairhop.studies.inputs.fields import Table
from pairhop.studies.inputs.files import read_tables
from pairhop.studies.inputs.units import LabUnits, lab_units
from pairhop.version import __version__

SECTIONS: dict[str, type[Table]] = {
    name: field.annotation
    for name, field in schema.Tables.model_fields.items()
    if isinstance(field.annotation, type) and issubclass(field.annotation, Table)
}
_TOP_LEVEL = [name for name in schema.Tables.model_fields if name not in SECTIONS]
_NESTED: dict[str, type[Table]] = {"terms": schema.TermTable, "steps": schema.StepTable}
_SYMBOLS = {
    "u0": "interaction",
    "u₀": "interaction",
    "w": "pair_hopping",
    "α": "alpha",
    "η": "eta",
    "ν": "filling",
}


@dataclass(frozen=True, repr=False)
class Study:
    """What :func:`pairhop.load_study` returns and every question accepts."""

    source: dict[str, Any]
    tables: schema.Tables
    units: LabUnits | None
    notes: tuple[str, ...]
    source_notes: tuple[str, ...] = ()  # those of the notes that checking the source again would not give

    def asks_for(self, section: str) -> bool:
        return section in self.source

    def fingerprint(self, *others: object) -> str:
        """A digest of these values and of all that an answer can depend on, this version included."""
        ignored: Any = {"title": True, "format": True, "scan": True, "solver": {"threads"}}
        inputs = self.tables.model_dump(exclude_unset=True, exclude=ignored, warnings=False)
        text = json.dumps([__version__, *others, inputs, self.units], sort_keys=True, default=repr)
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    def __repr__(self) -> str:
        return for_stdout(f"Study({self.source})")


StudyLike = Study | str | os.PathLike[str] | None


def _key(name: object) -> str:
    key = re.sub(r"[\s-]+", "_", str(name).strip().lower())
    return _SYMBOLS.get(key, key)


def _plain(value: Any) -> Any:
    """Keys in one spelling, and values that JSON can hold."""
    if isinstance(value, dict):
        keys = [_key(name) for name in value]
        if twice := [key for key in keys if keys.count(key) > 1]:
            raise InputError(f"The key {twice[0]!r} is given twice, in different spellings. Keep one.")
        return {key: _plain(item) for key, item in zip(keys, value.values(), strict=True)}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, Operator):
        if value.rungs is not None or value.legs != 2:
            raise InputError(
                "A study takes terms that repeat along a two-leg ladder: build them without `rungs`."
            )
        rows = written_terms(value)
        return [{"operators": text, "coefficient": _plain(c), "conjugate": both} for text, c, both in rows]
    if isinstance(value, complex):
        return f"{value.real!r}{value.imag:+}i" if value.imag else value.real
    return str(value) if isinstance(value, Fraction | Decimal | Path) else value


def _nearest(key: str, known: list[str]) -> str:
    close = difflib.get_close_matches(key, known, n=1, cutoff=0.5)
    return f"Did you mean {close[0]!r}?" if close else f"Known: {', '.join(known)}."


def locate(name: str, preferred: str = "") -> tuple[str, str]:
    """The (section, key) that a setting such as ``alpha`` or ``drive.alpha`` stands for."""
    section, _, key = _key(name).rpartition(".")
    key = _SYMBOLS.get(key, key)
    if not section and key in _TOP_LEVEL:
        return "", key
    if not section and key in ("model", "drive"):
        return key, "kind"
    homes = [home for home, table in SECTIONS.items() if key in table.model_fields and section in ("", home)]
    if not homes:
        known = sorted({*_TOP_LEVEL, *(key for table in SECTIONS.values() for key in table.model_fields)})
        raise InputError(f"Unknown parameter {name!r}. {_nearest(key, known)}")
    return preferred if preferred in homes else homes[0], key


def _explain(error: Any) -> str:
    place = error["loc"]
    field = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    if error["type"] == "extra_forbidden":
        names = [part for part in place[:-1] if isinstance(part, str)]
        inner = schema.RampTable if "ramps" in names else schema.ModulationTable
        table = {**SECTIONS, **_NESTED}.get(names[-1], inner) if names else schema.Tables
        homes = [home for home, other in SECTIONS.items() if place[-1] in other.model_fields]
        if len(names) < 2 and (homes or place[-1] in _TOP_LEVEL):
            where = (
                "under " + " or ".join(f"[{home}]" for home in homes) if homes else "at the top of the file"
            )
            return f"The key {field!r} belongs {where}."
        return f"Unknown key {field!r}. {_nearest(place[-1], list(table.model_fields))}"
    if error["type"] == "missing":
        return f"{field} is missing. Add it."
    shown = str(error["input"])[:80]
    if error["type"] == "value_error":
        return f"{field} = {shown} {error['ctx']['error']}."
    if error["type"] == "model_type":
        return (
            f"{field} = {shown} must be a table: write [{field}] on a line of its own, with its keys below."
        )
    return f"{field} = {shown} is not allowed. {error['msg'].replace('Input', 'It')}."


def _validate(source: dict[str, Any], notes: list[str]) -> Study:
    source_notes = tuple(notes)
    version = source.get("format", schema.FORMAT)
    if str(version).strip() not in ("1", "1.0"):
        raise InputError(
            f"format = {version} is not known to this pairhop, which reads format 1. Upgrade pairhop."
        )
    model = source.get("model")
    hopping = model.get("hopping", 1) if isinstance(model, dict) else 1
    try:
        units = lab_units(hopping)
    except ValueError as error:
        raise InputError(f"model.hopping = {hopping} {error}.") from None
    try:
        filled: dict[str, Any] = {section: {} for section in SECTIONS} | source
        tables = schema.Tables.model_validate(filled, context={"units": units, "notes": notes})
    except ValidationError as failure:
        raise InputError("\n".join(map(_explain, failure.errors()[:5]))) from None
    return Study(source, tables, units, tuple(dict.fromkeys(notes)), source_notes)


def _displace(source: dict[str, Any], changed: set[tuple[str, str]]) -> list[str]:
    """Drop what the study says against a setting, so that the setting wins. Returns notes that say so."""
    rivals = {
        ("model", "pair_hopping"): [("model", "kind"), ("model", "interaction"), ("drive", "kind")],
        ("model", "particles"): [("model", "filling")]
        * bool(source.get("model", {}).get("rungs") or ("model", "rungs") in changed),
        ("model", "filling"): [("model", "particles")],
        ("solver", "bond_dim"): [("solver", "bond_dims"), ("solver", "thresholds")],
        ("solver", "bond_dims"): [("solver", "thresholds")],
        ("solver", "thresholds"): [("solver", "bond_dim"), ("solver", "bond_dims")],
        ("drive", "kind"): [("drive", "steps")],
    }
    if "pair_hopping" in source.get("model", {}):
        del rivals["model", "pair_hopping"]
    return [
        f"The study's {section}.{key} gives way to the setting {place[1]}."
        for place in sorted(changed)
        for section, key in rivals.get(place, [])
        if source.get(section, {}).pop(key, None) is not None and (section, key) not in changed
    ]


def resolve(study: StudyLike, settings: dict[str, Any], preferred: str = "") -> Study:
    """Read and check a study. Settings win over the file; ``preferred`` is the asking command's section."""
    settings = {name: value for name, value in settings.items() if value is not None}
    if isinstance(study, Study):
        if not settings:
            return study
        source, notes = copy.deepcopy(study.source), list(study.source_notes)
    else:
        tables, notes = ({}, []) if study is None else read_tables(Path(study))
        if study is not None and not tables:
            raise InputError(
                f"The study file {study} holds no settings. `pairhop init` writes one to start from."
            )
        source = _plain(tables)
    named = [
        (name, locate(name, preferred), value) for name, value in settings.items() if name != "hamiltonian"
    ]
    if "hamiltonian" in settings:
        whole = {"kind": "custom", "terms": settings["hamiltonian"]}
        named += [("hamiltonian", ("model", key), value) for key, value in whole.items()]
    winners = {place: name for name, place, _ in named}
    notes += [
        f"{name} and {winners[place]} set the same thing, so {name} had no effect."
        for name, place, _ in named
        if name != winners[place]
    ]
    changes = {place: _plain(value) for _, place, value in named}
    if all(isinstance(source.get(section, {}), dict) for section in SECTIONS):
        notes += _displace(source, set(changes))
        for (section, key), value in changes.items():
            (source.setdefault(section, {}) if section else source)[key] = value
    return _validate(source, notes)


def study_from_source(source: dict[str, Any]) -> Study:
    """The study that has this ``source``."""
    return _validate(source, [])


def load_study(study: StudyLike = None, **settings: Any) -> Study:
    """Read and check a study file. Keyword settings, named like its keys, win over it."""
    return resolve(study, settings)
