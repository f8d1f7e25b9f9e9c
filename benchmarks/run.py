"""Run pairhop and its peers in turn, on the same threads, and print times, ratios and peak memory.

python benchmarks/run.py [CASE ...]

Without a name it runs every case, which takes about an hour. Use an idle Linux machine. The peers are
installed into .venv-peers and .venv-block2 unless PEERS_PYTHON and BLOCK2_PYTHON name interpreters with them.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import threading
import time
import venv
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

HERE = Path(__file__).resolve().parent
POINT = ["--interaction", "-1.5", "--alpha", "0.5", "--filling", "1/3"]
FIRST_RELEASE = "3abdb3c"
TARGET = -59.24886
PATTERN = "ab0" * 4


@dataclass
class Measured:
    seconds: float
    megabytes: float
    output: str

    def __getitem__(self, key):
        return json.loads(self.output.splitlines()[-1])[key]

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def measure(*command, **variables):
    """A fresh process in a fresh folder, start-up included. Memory is summed over its children."""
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
                    sums.append(
                        sum(p.memory_info().rss for p in [process, *process.children(recursive=True)])
                    )

        threading.Thread(target=watch_workers, daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - begun
        done.set(), output.seek(0), errors.seek(0)
        if status:
            sys.exit(f"{command} failed:\n{errors.read()[-2000:]}")
        return Measured(seconds, max(*sums, 1024 * usage.ru_maxrss) / 1e6, output.read())


def median_of_five(*command):
    return sorted((measure(*command) for _ in range(5)), key=lambda found: found.seconds)[2]


def pairhop(*arguments):
    return sys.executable, "-m", "pairhop", *arguments


def peer(name, *arguments):
    group, packages = ("block2", ["block2"]) if name == "block2" else ("peers", ["physics-tenpy", "quspin"])
    home = HERE.parent / f".venv-{group}"
    python = os.environ.get(f"{group.upper()}_PYTHON") or home / "bin" / "python"
    if not Path(python).exists():
        venv.create(home, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
    return measure(python, HERE / "peers" / f"with_{name}.py", *arguments)


@contextmanager
def first_release():
    """The variables under which a command runs version 0.1.0, from this clone's history."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, "src"], cwd=HERE.parent)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield {"PYTHONPATH": str(Path(folder) / "src")}


def compare(ours, **peers):
    print(f"  pairhop: {ours}")
    for name, theirs in peers.items():
        print(f"  {name}: {theirs}; pairhop is {theirs.seconds / ours.seconds:.1f} times as fast")


def gap(bond_dim):
    ours = median_of_five(*pairhop("gap", *POINT, "--bond-dim", bond_dim, "--threads", 1, "--json"))
    theirs = peer("tenpy", "gap", bond_dim)
    compare(ours, TeNPy=theirs)
    print(f"  energies {ours['energy_per_rung']:.7f} and {theirs['energy']:.7f}")
    print(f"  gaps {ours['gap']:.5f} and {theirs['gap']:.5f}")


def dmrg():
    ours = median_of_five(sys.executable, HERE / "dmrg.py", TARGET)
    peers = {"TeNPy": peer("tenpy", "dmrg", TARGET), "block2": peer("block2", TARGET)}
    compare(ours, **peers)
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


def ramp():
    """Each at χ = 32 with one step an interval. The errors are against χ = 128 with two."""
    ours, wide = (
        median_of_five(sys.executable, HERE / "ramp.py", 32, 1),
        measure(sys.executable, HERE / "ramp.py", 128, 2),
    )
    peers = {f"TeNPy's {name.upper()}": peer("tenpy_ramp", name, 32, 1) for name in ("tebd", "tdvp")}
    compare(ours, **peers)
    errors = (math.dist(found["densities"], wide["densities"]) / 24**0.5 for found in (ours, *peers.values()))
    print("  rms errors of the density", *(f"{error:.3f}" for error in errors))


def default_gap():
    command = pairhop("gap", "--threads", 1, "--json")
    with first_release() as older:
        measure(*command, **older)  # to compile its kernels
        ours, theirs = median_of_five(*command), measure(*command, **older)
    compare(ours, **{"0.1.0": theirs})
    print("  gaps", *(f"{found['gap']:.4f} ± {found['gap_error']:.4f}" for found in (ours, theirs)))


def product():
    found = json.loads(measure(sys.executable, HERE / "kernels.py", "product", 400).output)
    for name, speed in found.items():
        print(f"  {name}: {speed / 1e9:.1f} GFLOP/s, {speed / found['dgemm']:.0%}")


def threads():
    one, two = (measure(*pairhop("gap", *POINT, "--bond-dim", 400, "--threads", n)) for n in (1, 2))
    print(f"  gap at χ = 400: {one} and {two}: {one.seconds / two.seconds:.2f} times")
    found = measure(sys.executable, HERE / "kernels.py", "dynamics")
    print(
        f"  a period of exact dynamics: {found['1']:.3f} s and {found['2']:.3f} s: {found['1'] / found['2']:.2f} times"
    )


def start_up():
    print(f"  --help: {median_of_five(*pairhop('--help'))}")
    print(f"  effective: {median_of_five(*pairhop('effective'))}")
    until_first = (
        "import os, pairhop.mps.infinite.vumps as v, pairhop.cli.main as m; improve = v._improve;"
        "v._improve = lambda *a: (improve(*a), os._exit(0)); m.main()"
    )
    print(f"  gap, through its first iteration: {median_of_five(sys.executable, '-c', until_first, 'gap')}")


def first_run():
    command = pairhop("run", HERE.parent / "examples/majorana.toml")
    with tempfile.TemporaryDirectory() as cache, first_release() as older:
        compare(measure(*command, NUMBA_CACHE_DIR=cache), **{"0.1.0": measure(*command, **older)})


def workers():
    grid = ["--vary", "alpha=0.5:0.9:5", "--vary", "interaction=-1.7:-1.2:6", "--bond-dim", 60]
    one, two = (measure(*pairhop("scan", *grid, "--workers", n)) for n in (1, 2))
    print(f"  30 gaps: {one} and {two}: {one.seconds / two.seconds:.2f} times")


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
    for flags in (["--quick"], []):
        kept = ["--out", Path.cwd() / "-".join(["paper", *(flag[2:] for flag in flags), "benchmark-results"])]
        if kept[1].exists():
            sys.exit(f"Remove {kept[1]} first: its stored points would be reused.")
        print(f"  paper {' '.join(flags)}: {measure(*pairhop('paper', *flags, *kept))}")


CASES = {
    "gap-60": lambda: gap(60),
    "gap-150": lambda: gap(150),
    **{
        case.__name__.replace("_", "-"): case
        for case in (default_gap, dmrg, dynamics, ramp, product, threads, start_up, first_run)
    },
    **{case.__name__.replace("_", "-"): case for case in (workers, lengths, bond_dims, levels, paper)},
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(CASES):
        sys.exit(f"Unknown case {unknown.pop()}. Choose from: {', '.join(CASES)}")
    sys.stdout.reconfigure(line_buffering=True)
    for name in sys.argv[1:] or CASES:
        print(name)
        CASES[name]()
