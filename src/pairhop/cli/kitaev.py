from typing import Any

from pairhop.cli.shared import (
    AsJson,
    CheckpointFile,
    StudyFile,
    answer,
    resuming,
    showing_progress,
    study_flags,
)


@study_flags(
    only=("hopping", "rungs", "bond_dim", "threads", "seed"),
    chemical_potential="μ. Default 0.",
    pairing="Δ. Default: the hopping.",
)
def kitaev(
    study: StudyFile = None, as_json: AsJson = False, checkpoint: CheckpointFile = None, **settings: Any
) -> None:
    """The Kitaev chain, as a spin chain and as a fermionic MPS."""
    from pairhop.studies.questions.kitaev import kitaev

    with showing_progress() as progress:
        result = kitaev(study, checkpoint=resuming(checkpoint), progress=progress, **settings)
    answer(result, as_json)
