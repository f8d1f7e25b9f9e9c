from typing import Any

from pairhop.cli.shared import AsJson, StudyFile, answer, showing_progress, study_flags


@study_flags(
    only=("hopping", "rungs", "bond_dim", "threads", "seed"),
    chemical_potential="μ. Default 0.",
    pairing="Δ. Default: the hopping.",
)
def kitaev(study: StudyFile = None, as_json: AsJson = False, **settings: Any) -> None:
    """The Kitaev chain, as a spin chain and as a fermionic MPS."""
    from pairhop.studies.questions.kitaev import kitaev

    with showing_progress() as progress:
        result = kitaev(study, progress=progress, **settings)
    answer(result, as_json)
