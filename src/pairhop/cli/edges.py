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
    parity="even or odd. Default: both, with their splitting.",
    lengths="Other lengths to compare, such as 24,48,96. Default with both parities: L/2 and L/4.",
    levels="How many states of each parity. Default 1.",
)
def edges(
    study: StudyFile = None, as_json: AsJson = False, checkpoint: CheckpointFile = None, **settings: Any
) -> None:
    """Does an open ladder show Majorana modes at its ends? Default: 48 rungs, χ = 200."""
    from pairhop.studies.questions.edges import edges

    with showing_progress() as progress:
        result = edges(study, checkpoint=resuming(checkpoint), progress=progress, **settings)
    answer(result, as_json)
