from typing import Any

from pairhop.cli.shared import AsJson, StudyFile, answer, study_flags


@study_flags(scheme="published (default) or symmetric.", threshold="Where the flow stops. Default 9.")
def flow(study: StudyFile = None, as_json: AsJson = False, **settings: Any) -> None:
    """What does bosonization predict?"""
    from pairhop.studies.questions.flow import flow

    answer(flow(study, **settings), as_json)
