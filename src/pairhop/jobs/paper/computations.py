"""The questions behind each figure."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

Ask = tuple[str, dict[str, Any]]  # a question and its settings
SCHEMES = ("published", "symmetric")


@dataclass(frozen=True)
class Answered:
    settings: dict[str, Any]
    result: Any


Answers = dict[str, list[Answered]]  # by the name of the group


@dataclass(frozen=True)
class PaperFigure:
    caption: str
    groups: tuple[str, ...]


FIGURES = {
    "drive": PaperFigure("The ladder and one period of the pulse sequence.", ("drive",)),
    "validity": PaperFigure(
        "Two fermions on a plaquette, U₀ = −0.7, α = 1/3, T = 0.2: Rabi oscillations and the parity change. "
        "The inset has η = π/2 + 0.1.",
        ("rabi", "parity"),
    ),
    "phases": PaperFigure(
        "Bosonization (top), and infinite MPS with level spectroscopy (bottom), at ν = 1/3. "
        "Circles mark points whose phase is unresolved.",
        ("flow-alpha", "flow-interaction", "alpha", "interaction"),
    ),
    "edges": PaperFigure("An open ladder of 186 rungs at U₀ = −1.5, α = 1/2, ν = 1/3.", ("edges",)),
    "dispersion": PaperFigure("The pair-hopping ladder at W = −1.8, ν = 1/3.", ("dispersion",)),
    "gap-pair-hopping": PaperFigure(
        "λ and the gap against W, at three truncation thresholds.", ("pair_hopping",)
    ),
    "gap-alpha": PaperFigure(
        "λ and the gap against α at U₀ = −1.5, at three truncation thresholds.", ("alpha",)
    ),
    "gap-interaction": PaperFigure(
        "λ and the gap against U₀ at α = 1/2, at three truncation thresholds.", ("interaction",)
    ),
    "weak-coupling": PaperFigure(
        "Not in the paper: the gap at α = 1/2 down to U₀ = −0.1, by level spectroscopy. It falls as exp(−const/|U₀|).",
        ("weak",),
    ),
    "impure-pulses": PaperFigure(
        "Pulses of finite length with H₀ on: U₀ = −0.7, α = 1/2, T = 0.1.", ("impure",)
    ),
    "gap-map": PaperFigure(
        "Not in the paper: the gap over U₀ and filling at α = 1/2. ν and 1 − ν are alike.", ("map",)
    ),
    "preparation": PaperFigure(
        "Not in the paper: its sketch of a preparation, simulated with 4 fermions on 8 rungs.",
        ("preparation",),
    ),
}
_RESCUE = {"rung_hopping": "1.5:0:0.8:2", "alpha": "1:0.6:1", "depth": "8:0:0.4:2"}
PREPARATIONS: dict[str, dict[str, Any]] = {
    "filled rungs": {"start": "filled-rungs"},
    "the paper's start": {"start": "polarized"},
    "the same, rung hopping ramped": {"start": "polarized", "ramps": _RESCUE},
    "bonding start, rung hopping ramped": {"start": "bonding", "ramps": _RESCUE},
}


def _evenly(first: float, last: float, count: int) -> list[float]:
    return [round(value, 10) for value in np.linspace(first, last, count).tolist()]


def computations(quick: bool) -> dict[str, list[Ask]]:
    """Each group's questions. The slowest groups come first, so that no worker is left alone at the end."""
    of_h_eff = {"judge_drive": False}  # the paper's phase diagram is that of H_eff
    series = of_h_eff | {
        "thresholds": [1.2e-2, 6e-3, 3e-3] if quick else [4e-3, 1.3e-3, 4e-4],
        "bond_dim": 300,
    }
    alphas = [0.5, 0.7, 0.9, 1.0] if quick else [0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0]
    interactions = [-1.5, -1.0, -0.5, 0.0] if quick else [-1.8, -1.5, -1.25, -1.0, -0.75, -0.5, 0.0]
    weak = (
        [-1.0, -0.5, -0.25, -0.15, -0.1]
        if quick
        else [-1.0, -0.75, -0.5, -0.35, -0.25, -0.2, -0.15, -0.12, -0.1]
    )
    pairs = [-1.8, -1.2, -0.6, 0.0] if quick else _evenly(-1.8, 0, 7)
    fillings = ["1/4", "1/3", "1/2"] if quick else ["1/6", "1/4", "1/3", "2/5", "1/2"]
    strengths = [-1.75, -1.25] if quick else [-1.9, -1.75, -1.5, -1.25, -1.0]
    plaquette = {"interaction": -0.7, "alpha": 1 / 3, "period": 0.2, "periods": 140, "samples": 6}
    return {
        "edges": [("edges", {"rungs": 186, "parity": "even", "bond_dim": 80 if quick else 300})],
        "interaction": [("gap", {"interaction": u, "alpha": 0.5, **series}) for u in interactions],
        "alpha": [("gap", {"interaction": -1.5, "alpha": alpha, **series}) for alpha in alphas],
        "pair_hopping": [("gap", {"pair_hopping": w, **series}) for w in pairs],
        "map": [
            (
                "gap",
                {
                    **of_h_eff,
                    "interaction": u,
                    "filling": filling,
                    **({"bond_dims": [12, 24, 48]} if quick else {"precision": 0.004}),
                },
            )
            for u in strengths
            for filling in fillings
        ],
        "dispersion": [
            ("gap", {"pair_hopping": -1.8, "bond_dim": 32 if quick else 128, "momenta": 8 if quick else 20})
        ],
        "preparation": [
            ("prepare", {**way, "control": False, "duration": [10, 25, 50] if quick else [10, 25, 100, 400]})
            for way in PREPARATIONS.values()
        ],
        "weak": [
            ("gap", {**of_h_eff, "interaction": u, **({"precision": 0.05} if quick else {})}) for u in weak
        ],
        "flow-alpha": [
            ("flow", {"interaction": -1.2, "alpha": alpha, "scheme": scheme, "measured": False})
            for scheme in SCHEMES
            for alpha in [0.0, *_evenly(0.5, 0.95, 10 if quick else 19), 0.975, 0.99, 0.997, 1.0]
        ],
        "flow-interaction": [
            ("flow", {"interaction": u, "scheme": scheme, "measured": False})
            for scheme in SCHEMES
            for u in _evenly(-1.5, 0, 11 if quick else 31)
        ],
        "drive": [("effective", {"pulse_width": 0.05, "alpha": 0.5})],
        "rabi": [("evolve", {**plaquette, "start": "aa"})],
        "parity": [("evolve", {**plaquette, "eta": math.pi / 2 + error}) for error in (0, 0.1)],
        "impure": [
            ("evolve", {"interaction": -0.7, "period": 0.1, "periods": 1000, "pulse_width": width})
            for width in (1 / 40, 1 / 20)
        ],
    }
