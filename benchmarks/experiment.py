"""The experiment's slow checks: the `coverage` of errors, `calibration`, `thermal`, `ramps`, `snapshots` and `plan`."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import pairhop

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from twins import EXPERIMENT, ROOT, ladder_of

SEEDS = range(100)


def timed(function, *arguments, **keywords):
    begun = time.monotonic()
    return function(*arguments, **keywords), f"{time.monotonic() - begun:.0f} s"


def covered(name, deviations):
    shares = (f"{np.mean(np.abs(deviations) < sigmas):.0%} in {sigmas}σ" for sigmas in (1, 2))
    return name, *shares, f"bias {np.mean(deviations):.2f}σ"


def coverage(_):
    for row in EXPERIMENT["noise"]:
        settings = ladder_of(row) | {key: row[key] for key in ("loss", "dephasing", "duration")}
        ramps = [
            pairhop.prepare(start="ground", control=False, runs=50, seed=seed, **settings).ramps[0]
            for seed in SEEDS
        ]
        for name, error in (("ground_state_weight",) * 2, ("energy_with_no_atom_lost", "excess_energy")):
            deviations = [(getattr(r, name) - row[name]) / getattr(r, f"{error}_error") for r in ramps]
            yield covered(f"{name} at t = {row['duration']:g}", deviations)
    ladder = {"start": "ground", "rungs": 8, "particles": 6, "duration": 0.1, "control": False}
    for efficiency in (1, 0.95):
        made = pairhop.prepare(shots=1000 * len(SEEDS), efficiency=efficiency, **ladder)
        found = [
            pairhop.analyze(
                made.readout_shots[seed :: len(SEEDS)], select=False, efficiency=efficiency, seed=seed
            )
            for seed in SEEDS
        ]
        for name in ("string_order", "parity_order", "edge_pseudospin"):
            deviations = [
                (getattr(f, name) - getattr(made, name)) / getattr(f, f"{name}_error") for f in found
            ]
            yield covered(f"{name} at the efficiency {efficiency}", deviations)


def thermal(_):
    found, took = timed(pairhop.thermal, rungs=24, interaction=-1.7, temperature=0.1, threads=1)
    yield found, took


def ramps(_):
    every = "depth,travel,interaction,drive,trap"
    for rungs, duration in (9, 25), (24, 25), (24, 50), (24, 100):
        for controls in (None, "depth", every) if duration == 25 else (every,):
            ladder = {
                "rungs": rungs,
                "filling": "1/3",
                "interaction": -1.7,
                "control": False,
                "max_discarded": 1,
            }
            search = {"optimize": bool(controls), "controls": controls}
            found, took = timed(pairhop.prepare, duration=duration, threads=1, **search, **ladder)
            weight = f"{found.ground_state_weight:.4f} ± {found.ground_state_weight_error:.4f}"
            yield rungs, duration, controls or "default", found.start, weight, took


def calibration(_):
    times = np.linspace(0, 6, 41)
    for measurement, name, turns in (
        ("rabi", "rung_hopping", 2),
        ("ramsey", "leg_offset", 1),
        ("plaquette", "pair_hopping", 2),
    ):
        for columns in ({}, {"shots": np.full(len(times), 100)}):
            deviations = []
            for rng in map(np.random.default_rng, SEEDS):
                true = rng.uniform(300, 1400) / turns
                wave = np.exp(-((times / 9) ** rng.integers(1, 3))) * np.cos(
                    2e-3 * np.pi * turns * true * times
                )
                trace = {"time_ms": times, "transferred": rng.binomial(100, 0.5 - 0.47 * wave) / 100}
                found = pairhop.calibrate(trace | columns, measurement=measurement)
                deviations.append((getattr(found, name) - true) / getattr(found, f"{name}_error"))
            yield covered(f"{name}, {'with' if columns else 'without'} the shots", deviations)


def snapshots(_):
    shots = (
        np.random.default_rng(0).permuted(np.tile(np.arange(200) < 66, (100_000, 1)), axis=1).astype(np.uint8)
    )
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "shots.npy"), shots.reshape(-1, 2, 100))
        np.savetxt(Path(folder, "shots.csv"), shots, "%d", ",")
        for path in Path(folder).iterdir():
            found, took = timed(pairhop.analyze, path, layout="legs")
            yield path.suffix, found.verdict, took


def plan(study):
    """Its signal beside the shots of its own study, which `prepare` plays under the true drive."""
    found, took = timed(pairhop.plan, study)
    yield found, took
    if found.best_signature:
        played = pairhop.prepare(found.study, shots=20_000, runs=8)
        (predicted,) = (one for one in found.signatures if one.name == found.best_signature)
        (simulated,) = (one for one in played.signatures if one.name == found.best_signature)
        for side, shots in (("seen", played.readout_shots), ("control", played.control_shots)):
            seen, error = pairhop.analyze(shots, particles=found.particles), f"{side}_error"
            total = np.hypot(getattr(seen, f"{predicted.name}_error"), getattr(simulated, error))
            planned = f"planned {getattr(predicted, side):.4f} ± {getattr(predicted, error):.4f}"
            yield predicted.name, side, planned, f"analyzed {getattr(seen, predicted.name):.4f} ± {total:.4f}"


def main():
    checks = {check.__name__: check for check in (coverage, calibration, thermal, ramps, snapshots, plan)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=checks)
    parser.add_argument("study", nargs="?", default=ROOT / "examples/dysprosium.toml", help="of the plan")
    given = parser.parse_args()
    for cells in checks[given.check](given.study):
        print(*cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
