"""Run pairhop and its peers in turn, on the same threads, and print times, ratios and peak memory.

python benchmarks/run.py [CASE ...]
python benchmarks/run.py --beside REVISION [CASE ...]

Without a name it runs every case, which takes one to two hours. Use an idle Linux machine. The peers are
installed into .venv-peers and .venv-block2 unless PEERS_PYTHON and BLOCK2_PYTHON name interpreters with them.
MPSKit runs if the `julia` on the path has it and TensorKit. With --beside, the peer is pairhop at a git revision.
"""

import argparse
import compileall
import json
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import venv
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import psutil

HERE = Path(__file__).resolve().parent
POINT = ["--interaction", "-1.5", "--alpha", "0.5", "--filling", "1/3"]
THREE_LEGS = ["--legs", "3", "--interaction", "0", "--drive", "none", "--set", "interleg_interaction=-4"]
UNTIL_FIRST_ITERATION = (
    "import os, pairhop.mps.infinite.vumps as v, pairhop.cli.main as m; improve = v._improve;"
    "v._improve = lambda *a: (improve(*a), os._exit(0)); m.main()"
)
TARGET = -59.24886
PATTERN = "ab0" * 4
NOT_CONVERGED = 3


@dataclass
class Measured:
    seconds: float
    megabytes: float
    output: str
    processor_seconds: float

    def __getitem__(self, key):
        return json.loads(self.output.splitlines()[-1])[key]

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def measure(*command, patience=None, **variables):
    """A fresh process in a fresh folder, start-up included. Memory is summed over its children.

    One that outlasts the ``patience`` is ended, and gives None.
    """
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    with (
        tempfile.TemporaryDirectory() as folder,
        tempfile.TemporaryFile("w+") as output,
        tempfile.TemporaryFile("w+") as errors,
    ):
        begun, sums, done = time.perf_counter(), [0], threading.Event()
        process = psutil.Popen(
            list(map(str, command)),
            cwd=folder,
            env=os.environ | one_thread | variables,
            stdout=output,
            stderr=errors,
        )

        def watch_workers():
            while not done.wait(2):
                with suppress(psutil.Error):
                    if patience and time.perf_counter() - begun > patience:
                        process.kill()
                    sums.append(
                        sum(p.memory_info().rss for p in [process, *process.children(recursive=True)])
                    )

        threading.Thread(target=watch_workers, daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - begun
        done.set(), output.seek(0), errors.seek(0)
        if patience and seconds > patience:
            return None
        if status not in (0, NOT_CONVERGED << 8):
            sys.exit(f"{command} failed:\n{errors.read()[-2000:]}")
        megabytes = max(*sums, 1024 * usage.ru_maxrss) / 1e6
        return Measured(seconds, megabytes, output.read(), usage.ru_utime + usage.ru_stime)


def median(runs):
    return sorted(runs, key=lambda found: found.seconds)[len(runs) // 2]


def median_of_five(*command):
    return median([measure(*command) for _ in range(5)])


def pairhop(*arguments):
    return sys.executable, "-m", "pairhop", *arguments


def peer(name, *arguments, patience=None):
    group, packages = ("block2", ["block2"]) if name == "block2" else ("peers", ["physics-tenpy", "quspin"])
    home = HERE.parent / f".venv-{group}"
    python = os.environ.get(f"{group.upper()}_PYTHON") or home / "bin" / "python"
    if not Path(python).exists():
        venv.create(home, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
    return measure(python, HERE / "peers" / f"with_{name}.py", *arguments, patience=patience)


def mpskit(*arguments):
    """By its name, or nothing without it. It does the work twice, and only the second, compiled time counts."""
    loading = ["julia", "-e", "using MPSKit, TensorKit"]
    if not shutil.which("julia") or subprocess.run(loading, capture_output=True).returncode:
        print("  MPSKit is left out: no julia on the path has it")
        return {}
    found = measure("julia", "-t1", HERE / "peers" / "with_mpskit.jl", *arguments)
    print(f"  MPSKit: {found.output.splitlines()[-1]}")
    return {"MPSKit": replace(found, seconds=float(re.findall(r"[\d.]+", found.output)[-1]))}


def compare(ours, **peers):
    print(f"  pairhop: {ours}")
    for name, theirs in peers.items():
        print(f"  {name}: {theirs}; pairhop is {theirs.seconds / ours.seconds:.1f} times as fast")


def gap(bond_dim, ladder=POINT, case="gap"):
    ours = median_of_five(*pairhop("gap", *ladder, "--bond-dim", bond_dim, "--threads", 1, "--json"))
    theirs = peer("tenpy", case, bond_dim)
    compare(ours, TeNPy=theirs, **mpskit("gap", bond_dim) if case == "gap" else {})
    print(f"  energies {ours['energy_per_rung']:.7f} and {theirs['energy']:.7f}")
    print(f"  gaps {ours['gap']:.5f} and {theirs['gap']:.5f}")


def dmrg():
    ours = median_of_five(sys.executable, HERE / "dmrg.py", TARGET)
    peers = {"TeNPy": peer("tenpy", "dmrg", TARGET), "block2": peer("block2", TARGET)}
    compare(ours, **peers, **mpskit("dmrg"))
    print("  energies", *(f"{found['energy']:.6f}" for found in (ours, *peers.values())))
    whole = median_of_five(*pairhop("edges", *POINT, "--parity", "even", "--bond-dim", 200, "--threads", 1))
    print(f"  the whole command, converged and measured: {whole}")


def dynamics():
    command = pairhop("evolve", "--start", PATTERN, "--periods", 20, "--threads", 1, "--json")
    ours, theirs = median_of_five(*command, "--compare", "false"), peer("quspin", PATTERN, 20)
    compare(ours, QuSpin=theirs)
    print(
        f"  the first site's density differs by {abs(ours['driven']['densities'][-1][0][0] - theirs['density']):.0e}"
    )
    print(f"  with H_eff beside the drive: {measure(*command)}")


def at_equal_error(script, settings, error, allowed):
    """Our run at the first of these settings whose error is no larger."""
    for setting in settings:
        if error(measure(sys.executable, HERE / script, *setting)) <= allowed:
            found = median_of_five(sys.executable, HERE / script, *setting)
            print(
                f"  pairhop needs χ = {setting[0]}, and has the error {error(found):.2g} against {allowed:.2g}"
            )
            return found
    sys.exit("No setting reached the peer's error.")


def ramp():
    """TeNPy at χ = 32 and 64, with one step an interval. Errors are the densities' rms, from χ = 256 with two."""
    wide = measure(sys.executable, HERE / "ramp.py", 256, 2)

    def error(found):
        return math.dist(found["densities"], wide["densities"]) / 24**0.5

    for bond_dim in (32, 64):
        tebd = peer("tenpy_ramp", "tebd", bond_dim, 1)
        settings = [(bond_dim * eighths // 8, 1) for eighths in range(8, 25)]
        peers = {f"TeNPy's TEBD at χ = {bond_dim}": tebd}
        if tdvp := peer("tenpy_ramp", "tdvp", bond_dim, 1, patience=tebd.seconds):
            peers[f"its TDVP, with the error {error(tdvp):.2g}"] = tdvp
        compare(at_equal_error("ramp.py", settings, error, error(tebd)), **peers)
        if not tdvp:
            print("  its TDVP had not finished in that time")


def thermal():
    """TeNPy at χ = 128 and 256. Both take ten of the same steps, so the errors are the bonds', against χ = 2400."""
    wide = measure(sys.executable, HERE / "thermal.py", 2400, 10)

    def error(found):
        return abs(found["energy"] - wide["energy"])

    for bond_dim in (128, 256):
        theirs, settings = (
            peer("tenpy_thermal", bond_dim, 10),
            [(bond_dim * n // 4, 10) for n in range(8, 25)],
        )
        compare(
            at_equal_error("thermal.py", settings, error, error(theirs)),
            **{f"TeNPy at χ = {bond_dim}": theirs},
        )


def default_gap():
    for flags in ([], ["--precision", 0.0005]):
        found = median_of_five(*pairhop("gap", "--threads", 1, "--json", *flags))
        print(
            f"  {found}: {found['gap']:.5f} ± {found['gap_error']:.5f}, or ± {found['mps_gap_error']:.5f} for H_eff"
        )


def product():
    found = json.loads(measure(sys.executable, HERE / "kernels.py", "product", 400).output)
    for name, speed in found.items():
        print(f"  {name}: {speed / 1e9:.1f} GFLOP/s, {speed / found['dgemm']:.0%}")


def second_core(command, flag):
    """What it gains, beside what two independent processes of one core gain."""
    one, two = (measure(*command, flag, count) for count in (1, 2))
    with ThreadPoolExecutor(2) as pool:
        together = max(found.seconds for found in pool.map(lambda _: measure(*command, flag, 1), range(2)))
    gain, most = one.seconds / two.seconds, 2 * one.seconds / together
    return f"{one} and {two}: {gain:.2f} times, which is {gain / most:.0%} of two independent processes' {most:.2f}"


def threads():
    print(f"  gap at χ = 400: {second_core(pairhop('gap', *POINT, '--bond-dim', 400), '--threads')}")
    found = measure(sys.executable, HERE / "kernels.py", "dynamics")
    print(
        f"  a period of exact dynamics: {found['1']:.3f} s and {found['2']:.3f} s: {found['1'] / found['2']:.2f} times"
    )


def start_up():
    print(f"  --help: {median_of_five(*pairhop('--help'))}")
    print(f"  effective: {median_of_five(*pairhop('effective'))}")
    first = median_of_five(sys.executable, "-c", UNTIL_FIRST_ITERATION, "gap")
    print(f"  gap, through its rings and the first iteration of its MPS: {first}")


def cold_run(root=HERE.parent, **variables):
    with tempfile.TemporaryDirectory() as cache:
        return measure(*pairhop("run", root / "examples/majorana.toml"), NUMBA_CACHE_DIR=cache, **variables)


def first_run():
    print(f"  {median([cold_run() for _ in range(5)])}")


def workers():
    grid = ["--vary", "alpha=0.5:0.9:5", "--vary", "interaction=-1.7:-1.2:6", "--bond-dim", 60]
    print(f"  30 gaps: {second_core(pairhop('scan', *grid, '--threads', 1), '--workers')}")


def lengths():
    for rungs in (186, 1860):
        found = measure(
            *pairhop("edges", *POINT, "--rungs", rungs, "--parity", "even", "--threads", 1, "--json")
        )
        print(
            f"  L = {rungs}: {found}, {found['convergence']['iterations']} sweeps, E = {found['energy']:.6f}"
        )


def bond_dims():
    for bond_dim in (150, 300, 600):
        found = measure(*pairhop("gap", *POINT, "--bond-dim", bond_dim, "--threads", 1, "--json"))
        print(f"  χ = {bond_dim}: {found}, gap {found['gap']:.5f}")


def levels():
    found = measure(*pairhop("spectrum", "--rungs", 15, "--particles", 10, "--json"))
    print(f"  {found}, even {found['even'][0]:.8f}, odd {found['odd'][0]:.8f}")


def paper():
    print(f"  paper --quick: {measure(*pairhop('paper', '--quick'))}")
    print(f"  paper: {measure(*pairhop('paper'))}")


def phase_diagram():
    grid = ["--vary", "alpha=0.5:0.975:20", "--vary", "interaction=-2.4:-0.5:20"]
    found = measure(*pairhop("scan", *grid, "--precision", 0.05, "--set", "judge_drive=false", "--json"))
    print(f"  {found}: {dict(Counter(found['columns']['phase']))}")


CASES = {
    "gap-60": lambda: gap(60),
    "gap-150": lambda: gap(150),
    "three-legs": lambda: gap(32, THREE_LEGS, "three-legs"),
    **{
        case.__name__.replace("_", "-"): case
        for case in (default_gap, dmrg, dynamics, ramp, thermal, product, threads, start_up, first_run)
    },
    **{
        case.__name__.replace("_", "-"): case
        for case in (workers, lengths, bond_dims, levels, paper, phase_diagram)
    },
}


def command(*words):
    return lambda _, **variables: measure(*words, **variables)


def script(name, *words):
    return lambda root, **variables: measure(sys.executable, root / "benchmarks" / name, *words, **variables)


def on_one_thread(*words):
    return command(*pairhop(*words, "--threads", 1))


BESIDE = {
    "gap-60": on_one_thread("gap", *POINT, "--bond-dim", 60),
    "gap-150": on_one_thread("gap", *POINT, "--bond-dim", 150),
    "default-gap": on_one_thread("gap"),
    "precise-gap": on_one_thread("gap", "--precision", 0.0005),
    "dmrg": script("dmrg.py", TARGET),
    "edges": on_one_thread("edges", *POINT, "--parity", "even", "--bond-dim", 200),
    "dynamics": on_one_thread("evolve", "--start", PATTERN, "--periods", 20, "--compare", "false"),
    "ramp": script("ramp.py", 64, 1),
    "thermal": script("thermal.py", 576, 10),
    "threads": command(*pairhop("gap", *POINT, "--bond-dim", 400, "--threads", 2)),
    "help": command(*pairhop("--help")),
    "effective": command(*pairhop("effective")),
    "start-up": command(sys.executable, "-c", UNTIL_FIRST_ITERATION, "gap", "--bond-dim", 24),
    "start-up-with-rings": command(sys.executable, "-c", UNTIL_FIRST_ITERATION, "gap"),
    "first-run": cold_run,
    "paper": command(*pairhop("paper")),
}
ON_TWO_CORES = ("threads", "first-run", "paper")


def on_one_core(run):
    """Two that share a core meet the same changes in the machine's speed, so their processor times compare well."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # of this thread, and of what it starts
    found = run()
    return replace(found, seconds=found.processor_seconds)


def beside(revision, names):
    """Up to five turns within about a minute. A first turn that is short only warms the caches."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", revision], cwd=HERE.parent)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        compileall.compile_dir(folder, quiet=1)

        def turn(case, together):
            runs = [partial(case, root, PYTHONPATH=str(root / "src")) for root in (HERE.parent, Path(folder))]
            with ThreadPoolExecutor(2) as pool:
                return list(pool.map(on_one_core, runs)) if together else [run() for run in runs]

        turn(command(*pairhop("paper", "--quick", "--only", "edges,dispersion,validity")), False)
        for name in names:
            turns = [turn(BESIDE[name], name not in ON_TWO_CORES)]
            while len(turns) < 6 and sum(one.seconds for pair in turns for one in pair) < 45:
                turns.append(turn(BESIDE[name], name not in ON_TWO_CORES))
            turns = sorted(turns[1:] or turns, key=lambda pair: pair[0].seconds / pair[1].seconds)
            ours, theirs = turns[len(turns) // 2]
            print(
                f"{name}: {ours}, and {theirs} at {revision}: {ours.seconds / theirs.seconds:.2f} of its time"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--beside", metavar="REVISION")
    given = parser.parse_args()
    known = BESIDE if given.beside else CASES
    if unknown := set(given.cases) - set(known):
        sys.exit(f"Unknown case {unknown.pop()}. Choose from: {', '.join(known)}")
    sys.stdout.reconfigure(line_buffering=True)
    compileall.compile_dir(HERE.parent / "src", quiet=1)  # as pip does for the peers
    blas = "import numpy, threadpoolctl; print(threadpoolctl.threadpool_info()[0].get('architecture'))"
    print("BLAS kernels:", measure(sys.executable, "-c", blas).output.strip())
    if given.beside:
        beside(given.beside, given.cases or known)
    for name in () if given.beside else given.cases or known:
        print(name)
        CASES[name]()
