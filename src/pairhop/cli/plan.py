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
    only=("hopping", "interaction", "filling", "rungs", "particles", "threads", "seed"),
    max_rung_hopping='The largest hopping between the legs, such as "2 kHz".',
    sign_flip="true if that hopping can change its sign. Default false.",
    pulse_error="The relative error of a pulse's area, such as 0.5%.",
    lifetime='An atom\'s lifetime in the lattice, such as "20 s".',
)
def plan(
    study: StudyFile = None, as_json: AsJson = False, checkpoint: CheckpointFile = None, **settings: Any
) -> None:
    """Can this apparatus do it, and with which drive?"""
    from pairhop.studies.questions.plan import plan

    with showing_progress() as progress:
        result = plan(study, checkpoint=resuming(checkpoint), progress=progress, **settings)
    answer(result, as_json)
