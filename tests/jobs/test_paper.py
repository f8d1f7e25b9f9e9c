import json

import pytest

import pairhop
from pairhop import InputError
from pairhop.jobs.paper.computations import FIGURES


def test_chosen_figures_are_drawn_with_their_data_and_reused(tmp_path):
    names, messages = ["drive", "validity", "impure-pulses"], []
    found = pairhop.paper(out=tmp_path, only=",".join(names), quick=True, workers=1)
    assert [claim.verdict for claim in found.claims] == ["agrees"] * 4
    assert all(
        (tmp_path / f"{name}.{kind}").stat().st_size > 500
        for name in names
        for kind in ("png", "pdf", "json")
    )
    assert (
        json.loads((tmp_path / "validity.json").read_text())["groups"]["rabi"][0]["result"]["start"] == "aa"
    )
    assert "quick run" in (tmp_path / "index.html").read_text()
    pairhop.paper(out=tmp_path, only="drive", quick=True, progress=messages.append)
    assert "0 are to be computed" in messages[0]


@pytest.mark.slow
def test_every_figure_and_claim_works_on_the_smallest_series(tmp_path, monkeypatch):
    from pairhop.jobs.paper import job as paper

    full = paper.computations(True)

    def shrunk(question, settings):
        smaller = {
            "thresholds": [0.1, 0.05, 0.03],
            "bond_dims": [4, 6],
            "rungs": 24,
            "duration": [2],
            "bond_dim": 12,
        }
        smaller = {key: value for key, value in smaller.items() if key in settings}
        return question, settings | smaller | {"max_iterations": 10}

    kept = {"alpha": [0, 3], "interaction": [0, 3], "pair_hopping": [0, 3], "map": [0]}
    asks = {g: [shrunk(*a[i]) for i in kept.get(g, range(len(a)))] for g, a in full.items()}
    monkeypatch.setattr(paper, "computations", lambda quick: asks)
    found = pairhop.paper(out=tmp_path, quick=True, workers=1)
    assert found.figures == list(FIGURES) and len(found.claims) == 17
    assert len(list(tmp_path.glob("*.pdf"))) == len(FIGURES)


def test_an_unknown_figure_is_refused():
    with pytest.raises(InputError, match="Choose from"):
        pairhop.paper(only="phase")
