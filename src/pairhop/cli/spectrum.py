from typing import Annotated, Any

import typer

from pairhop.cli.shared import (
    AsJson,
    CheckpointFile,
    StudyFile,
    answer,
    resuming,
    showing_progress,
    study_flags,
)


@study_flags(levels="How many of each parity. Default 4, or 1 past four million states.")
def spectrum(
    study: StudyFile = None,
    as_json: AsJson = False,
    checkpoint: CheckpointFile = None,
    floquet: Annotated[bool, typer.Option("--floquet", help="Add the true drive's quasienergies.")] = False,
    **settings: Any,
) -> None:
    """What are the exact lowest levels of H_eff on a short ladder?"""
    from pairhop.studies.questions.spectrum import spectrum

    with showing_progress() as progress:
        result = spectrum(
            study,
            checkpoint=resuming(checkpoint),
            progress=progress,
            **{"floquet": floquet or None} | settings,
        )
    answer(result, as_json)
