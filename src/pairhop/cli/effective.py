from typing import Annotated, Any

import typer

from pairhop.cli.shared import AsJson, StudyFile, answer, study_flags


@study_flags(form="van-vleck (default) or stroboscopic.")
def effective(
    study: StudyFile = None,
    as_json: AsJson = False,
    latex: Annotated[bool, typer.Option("--latex", help="Print H_eff as LaTeX.")] = False,
    as_list: Annotated[
        bool, typer.Option("--terms", help="Print a plain list of terms for other codes.")
    ] = False,
    **settings: Any,
) -> None:
    """Which Hamiltonian does this drive make?"""
    from pairhop.studies.questions.effective import effective

    if as_json + latex + as_list > 1:
        raise typer.BadParameter("choose one of --json, --latex and --terms")
    result = effective(study, **settings)
    answer(result, as_json, result.latex() if latex else result.term_list() if as_list else None)
