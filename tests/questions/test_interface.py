"""What every question offers alike: typed keywords, progress, plots and labelled arrays."""

import inspect
import pickle
import pydoc
import runpy
import subprocess
import sys

import pytest
from matplotlib.figure import Figure
from twins import DATA, ROOT

import pairhop


def test_the_stub_is_what_the_declarations_give():
    tool = runpy.run_path(ROOT / "tools/stub.py")
    assert tool["STUB"].read_text(encoding="utf-8") == tool["stub_text"](), "run tools/stub.py"


def test_help_lists_the_keywords_and_mypy_checks_them(tmp_path):
    assert {"alpha", "U", "lengths"} <= set(inspect.signature(pairhop.edges).parameters)
    assert "lengths\n        Other lengths to compare" in pydoc.render_doc(pairhop.edges)
    (tmp_path / "use.py").write_text(
        "import pairhop\n"
        "energy: float = pairhop.edges(L=6, alpha='1/2', parity='even', progress=True).energy\n"
        "pairhop.gap(alpah=0.5)\n"
        "pairhop.ground_state(parity='evne')\n"
        "pairhop.flow().gap\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "use.py"],
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert [line.split(":")[1] for line in done.stdout.splitlines() if ": error:" in line] == [
        "3",
        "4",
        "5",
    ], done.stdout


def test_progress_is_text_with_a_fraction_a_time_and_the_running_answer(capsys):
    events = []
    found = pairhop.gap(hopping="100 Hz", bond_dims=[6, 12, 16], progress=events.append)
    assert all(isinstance(event, str) and isinstance(event, pairhop.ProgressEvent) for event in events)
    fractions = [event.fraction for event in events]
    assert fractions == sorted(fractions) and fractions[0] == 0 and 0.8 < fractions[-1] <= 1
    estimate = events[-1].estimate
    assert any(event.seconds_left for event in events)
    assert (estimate.name, estimate.unit) == ("gap", found.units.energy)
    assert estimate.value == pytest.approx(found.gap, abs=estimate.error + found.gap_error)
    pairhop.spectrum(rungs=9, levels=1, progress=True)
    assert "level 1 of 1" in capsys.readouterr().err


def test_on_a_terminal_there_is_a_bar(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    pairhop.evolve(periods=3, progress=True)
    shown = capsys.readouterr().err
    assert "━" in shown and " left" in shown and "parity change ≈" in shown


@pytest.mark.parametrize(
    "name", [*(section.name for section in pairhop.load_result(DATA / "format-1").sections), "kitaev"]
)
def test_every_result_plots_into_given_axes_and_has_labelled_arrays(name):
    result = getattr(pairhop.load_result(DATA / "format-1"), name, None) or pairhop.kitaev(bond_dim=2)
    figure = Figure()
    ax = figure.add_subplot()
    assert result.plot(ax=ax) is figure and ax.has_data() and figure.axes == [ax]
    dataset = result.to_xarray()
    assert dataset.dims and dataset.converged.item() == result.converged
    assert not [name for name, values in dataset.variables.items() if values.dtype == object]
    assert "<p>" in result._repr_html_() and pickle.loads(pickle.dumps(result)) == result


def test_arrays_carry_their_axes_and_units():
    found = pairhop.evolve(start="ab0", hopping="100 Hz", period="1 ms", periods=2)
    dataset = found.to_xarray()
    assert dataset.density.sel(leg="b", rung=1).values.tolist() == [
        frame[1][1] for frame in found.driven.densities
    ]
    assert dataset.time.values == pytest.approx([0, 1, 2]) and dataset.time.units == "ms"
    with pytest.raises(pairhop.InputError, match="parity, fidelity, populations"):
        found.plot(panel="density")
