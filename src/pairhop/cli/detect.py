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
    parity="even (default) or odd.",
    shots="How many snapshots. Default 1000.",
    efficiency="The probability of seeing an atom. Default 1.",
    resolution="The width of the spectral function's peaks. Default 0.02.",
)
def detect(
    study: StudyFile = None, as_json: AsJson = False, checkpoint: CheckpointFile = None, **settings: Any
) -> None:
    """What would a microscope and a spectrometer see? Default: 48 rungs, χ = 80."""
    from pairhop.studies.questions.detect import detect

    with showing_progress() as progress:
        result = detect(study, checkpoint=resuming(checkpoint), progress=progress, **settings)
    answer(result, as_json)
