"""Self-contained HTML pages. Everything that goes into a template is escaped."""

import json
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from pairhop.report.figures import figure_for
from pairhop.report.style import data_url
from pairhop.studies.questions.run import RunResult

_HEADINGS = {
    "gap": (
        "Gap and phase",
        "The dispersion at the largest bond dimension χ, and the trend with χ that decides the phase.",
    ),
    "effective": (
        "Drive and effective Hamiltonian",
        "One period of the drive. A kick by the angle θ is exp(iθJ).",
    ),
    "evolve": ("The true drive beside H_eff", "Exact dynamics on a short ladder."),
    "edges": (
        "Edge modes",
        "DMRG on an open ladder. Majorana modes pair the levels and revive the correlator.",
    ),
    "flow": ("Bosonization", "The couplings of the antibonding sector along the renormalization-group flow."),
    "prepare": ("Preparation", "The state at the end of each ramp, beside the ground state."),
    "detect": ("Detection", "The local spectral function of leg a, and snapshots of the ground state."),
    "plan": ("Plan", "How long leg parity lasts on this apparatus, against the time that the ramp takes."),
    "spectrum": ("Exact levels", "The lowest levels of H_eff on a short ladder."),
}


def render(template: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("pairhop.report"), autoescape=True, undefined=StrictUndefined
    )
    return environment.get_template(template).render(values)


def run_page(result: RunResult) -> str:
    sections = [
        {
            "heading": _HEADINGS[section.name][0],
            "caption": _HEADINGS[section.name][1],
            "image": data_url(figure_for(section)),
            # The verdict and its evidence already head the page.
            "text": "\n".join(
                section._lines()[1 + len(result.gap.evidence) if section is result.gap else 0 :]
            ),
            "notes": [note for note in section.notes if note not in result.notes],
            "converged": section.converged,
        }
        for section in result.sections
    ]
    return render(
        "run.html",
        result=result,
        sections=sections,
        inputs=json.dumps(result.inputs, indent=2, ensure_ascii=False),
    )
