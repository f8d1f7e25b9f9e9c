import re

import pytest
from twins import DATA

import pairhop
from pairhop.jobs.run.page import run_page
from pairhop.report.page import typeset


def prose(page):
    return re.sub(r'src="data:[^"]*"|<style>.*</style>', "", page, flags=re.DOTALL)


def test_a_topological_report_opens_with_the_edge_modes(tmp_path):
    found = pairhop.run(pair_hopping=-1.8, bond_dims=[12, 24, 48], out=tmp_path)
    assert found.gap.phase == "topological" and found.edge_modes.revival and found.edges is None
    assert pairhop.load_result(tmp_path) == found and not found.unused
    opening = prose((tmp_path / "report.html").read_text()).partition("<nav>")[0]
    assert "Majorana modes at the ends" in opening and opening.count("<img") == 1 and "revives" in opening


def test_the_page_has_tables_and_formulas_and_needs_nothing_from_outside():
    page = prose(run_page(pairhop.load_result(DATA / "format-1")))
    assert "<pre" not in page and "<table" in page and "<math" in page
    assert not re.search(r"<script|<link|(?:src|href)=\"[^#]|url\(", page)
    assert not re.search(r"10<sup>−(1[3-9]|[2-9]\d)", page), "rounding noise"


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("H_eff <b>", "H<sub>eff</sub> &lt;b&gt;"),
        ("-2.5e-07", "−2.5\u202f×\u202f10<sup>−7</sup>"),
        ("< 1e-12, a four-pulse", "&lt; 10<sup>−12</sup>, a four-pulse"),
    ],
)
def test_typography(text, shown):
    assert typeset(text) == shown
