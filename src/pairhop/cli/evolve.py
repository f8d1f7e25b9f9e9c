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
    periods="How many periods. Default 50.",
    start="An occupation pattern, such as aa0b or 1100/0001. Default: the average over all.",
    method="exact (default) or mps, for long ladders.",
    compare="false leaves H_eff out, which is most of the time on a large sector.",
    samples="Readings a period; more than 1 shows the micromotion.",
)
def evolve(
    study: StudyFile = None, as_json: AsJson = False, checkpoint: CheckpointFile = None, **settings: Any
) -> None:
    """What does the true drive do, and does H_eff follow it?"""
    from pairhop.studies.questions.evolve import evolve

    with showing_progress() as progress:
        result = evolve(study, checkpoint=resuming(checkpoint), progress=progress, **settings)
    answer(result, as_json)
