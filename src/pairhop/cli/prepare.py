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


@study_flags(
    start="filled-rungs (default), polarized or bonding.",
    duration="The ramp time, or several: 25,100,400. Default 100.",
    dynamics="effective (default) or driven, under the true pulses.",
    method="exact or mps. Default: by the size.",
    shots="Snapshots to take of the prepared state.",
)
def prepare(
    study: StudyFile = None,
    ramp: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=INITIAL[:BEGIN:END:POWER]", help="Ramp a parameter to its value in the study."
        ),
    ] = None,
    as_json: AsJson = False,
    checkpoint: CheckpointFile = None,
    **settings: Any,
) -> None:
    """Does a ramp from a simple state reach the phase? Default: 4 fermions on 8 rungs."""
    from pairhop.studies.questions.prepare import prepare

    ramps = dict(entry.partition("=")[::2] for entry in ramp) if ramp else None
    with showing_progress() as progress:
        result = prepare(
            study, checkpoint=resuming(checkpoint), progress=progress, **{"ramps": ramps} | settings
        )
    answer(result, as_json)
