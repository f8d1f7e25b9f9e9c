import json
import os
import subprocess
import sys

import pytest
from twins import ROOT, command

import pairhop


def test_run_writes_results_and_a_safe_report_and_overwrites_nothing(tmp_path):
    assert command("init", cwd=tmp_path).returncode == 0
    study = tmp_path / "study.toml"
    study.write_text(study.read_text().replace("Majorana modes on the pulsed ladder", "<script>x</script>"))
    done = command("run", "study.toml", "--bond-dim", 16, "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    folder = tmp_path / "study-results"
    stored = pairhop.load_result(folder)
    assert stored.to_dict() == pairhop.load_result(folder / "results.json").to_dict()
    assert stored.gap.gap == json.loads(done.stdout)["gap"]["gap"] == pairhop.gap(study, bond_dim=16).gap
    page = (folder / "report.html").read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page and 'src="http' not in page
    again = command("run", ROOT / "examples/majorana.toml", "--out", folder)
    assert again.returncode == 2 and "already holds results" in again.stderr
    assert command("init", cwd=tmp_path).returncode == 2


def test_bad_input_exits_with_2_and_no_traceback():
    done = command("gap", "--alpha", "NaN")
    assert (done.returncode, done.stdout) == (2, "")
    assert "alpha = NaN" in done.stderr and "Traceback" not in done.stderr


def test_no_convergence_exits_with_3_and_is_marked():
    done = command("gap", "--bond-dim", 16, "--set", "max_iterations=1", "--json")
    assert done.returncode == 3
    assert json.loads(done.stdout)["converged"] is False


@pytest.mark.parametrize(
    ("arguments", "keys"),
    [
        ("spectrum --interaction −1.5 --rungs 3 --particles 2 --boundary periodic", {"even", "odd"}),
        ("evolve --periods 2 --eta π/2+0.1 --pulse-width 0.025", {"mean_parity_change"}),
        ("effective --pair-hopping -1.8", {"processes"}),
    ],
)
def test_json_is_one_object(arguments, keys):
    assert keys <= set(json.loads(command(*arguments.split(), "--json").stdout))


def test_exports():
    assert "\\hat a^\\dagger_{j} \\hat a^\\dagger_{j+1}" in command("effective", "--latex").stdout
    assert "-1.0 0.0 a+ 0 a 1" in command("effective", "--terms").stdout


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_console_without_unicode_gets_symbols_spelled_out(encoding):
    options = {"env": os.environ | {"PYTHONIOENCODING": encoding}, "encoding": encoding}
    shown = command("edges", "--rungs", 3, **options).stdout
    assert "U0 = -1.5" in shown and "chi = " in shown and "?" not in shown and "\\" not in shown
    assert "U0 between" in command("gap", "--help", **options).stdout
    script = "import pairhop; print(pairhop.effective(), pairhop.effective().operator)"
    assert "alpha = 0.5" in subprocess.check_output([sys.executable, "-c", script], **options)


def test_the_examples_and_the_keys_come_from_the_command(tmp_path):
    assert command("init", "--example", "erbium", cwd=tmp_path).returncode == 0
    assert (tmp_path / "study.toml").read_bytes() == (ROOT / "examples/erbium.toml").read_bytes()
    assert "majorana" in command("init", "other.toml", "--example", "none", cwd=tmp_path).stderr
    assert "`pulse_width`" in command("keys", cwd=tmp_path).stdout


def test_the_help_groups_the_commands_and_gives_no_switch_a_type():
    overview, own = (command(*words, "--help").stdout for words in ([], ["gap"]))
    assert overview.index("The drive") < overview.index("heating") < overview.index("Your data")
    assert "--json" in own and "<bool>" not in overview + own


def test_the_help_offers_only_flags_that_are_read_and_names_the_way_to_other_keys():
    assert "--boundary" in command("edges", "--help").stdout
    assert "--boundary" not in command("gap", "--help").stdout
    assert "--set" in command("gap", "--leg-imbalance", 0.1).stderr
    assert ["`wires`" in command("keys", name).stdout for name in ("gap", "spectrum", "run")] == [
        False,
        True,
        True,
    ]


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("hamiltonain", "mean 'hamiltonian'"),
        ("wall", "mean 'parity_wall'"),
        ("solver.interaction", "Write model.interaction"),
        ("mu", "`pairhop keys gap` lists"),
    ],
)
def test_an_unknown_key_leads_to_the_right_one(key, words):
    with pytest.raises(pairhop.InputError, match=words):
        pairhop.gap(**{key: 1})


def test_keys_and_suggestions_are_those_that_the_command_reads(tmp_path):
    of_gap, of_prepare = (command("keys", name).stdout for name in ("gap", "prepare"))
    assert "`precision`" in of_gap and not {"`loss`:", "`time_step`:", "`duration`:"} & set(of_gap.split())
    assert {"`loss`:", "`time_step`:", "`duration`:", "`efficiency`:"} <= set(of_prepare.split())
    study = {"solver": {"time_stp": 0.1}}
    for given in ({"study": study}, study["solver"]):
        with pytest.raises(pairhop.InputError, match="Did you mean 'time_step'"):
            pairhop.evolve(**given)
        with pytest.raises(pairhop.InputError, match="No key that this command reads"):
            pairhop.gap(**given)
