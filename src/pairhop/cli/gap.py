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
    bond_dims="The series of χ. Default 24,48,96,192.",
    thresholds="A series of smallest Schmidt values to keep, in place of χ.",
)
def gap(
    study: StudyFile = None, as_json: AsJson = False, checkpoint: CheckpointFile = None, **settings: Any
) -> None:
    """Is the infinite ladder topological, and with what gap?"""
    from pairhop.studies.questions.gap import gap

    with showing_progress() as progress:
        result = gap(study, checkpoint=resuming(checkpoint), progress=progress, **settings)
    answer(result, as_json)
