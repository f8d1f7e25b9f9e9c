"""The whole study file: the shared tables, each question's own, and the scan's."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import create_model

from pairhop.experiment.settings import AnalyzeTable, CalibrateTable
from pairhop.questions.catalogue import QUESTIONS, part_of
from pairhop.questions.interface import OPTIONAL_KEYS, Interface
from pairhop.study.fields import Choice, Count, key, within
from pairhop.study.keys import locate
from pairhop.study.schema import ClusterTable, OwnTable, Tables
from pairhop.study.study import Study, StudyLike, read_study

INTERFACES: dict[str, Interface] = {name: part_of(name, "settings", "INTERFACE") for name in QUESTIONS}
OTHER_READERS = {
    "analyze": Interface("", "", borrows=("efficiency", "string_ends", "edge_field"), reads=("threads",)),
    "calibrate": Interface("", "", borrows=("max_rung_hopping",)),
}

if TYPE_CHECKING:
    QuestionName = str
    _WithQuestions = Tables
else:
    QuestionName = Literal[*QUESTIONS]
    _WithQuestions = create_model(
        "WithQuestions",
        __base__=Tables,
        **{i.table.section: (i.table, ...) for i in INTERFACES.values() if i.table},
    )


class ScanTable(OwnTable):
    section = "scan"
    question: Choice[QuestionName] = key("gap", f"One of: {', '.join(QUESTIONS)}. Default gap.")
    vary: dict[str, Any] = key({}, "Such as alpha=0.5:1:6 (first, last, count) or filling=1/4,1/3.")
    refine: Annotated[Count, within(0, 6)] = key(
        0, "How often to halve the cells in which the phase changes."
    )


class StudyTables(_WithQuestions):
    scan: ScanTable
    cluster: ClusterTable
    analyze: AnalyzeTable
    calibrate: CalibrateTable

    @classmethod
    def is_read_by(cls, asker: str, section: str, key: str) -> bool:
        """A job asks questions of its own, and so may read any."""
        if not (interface := INTERFACES.get(asker) or OTHER_READERS.get(asker)):
            return True
        if key in (*interface.reads, *interface.borrows):
            return locate(cls, key, asker) == (section, key)
        if key == "wires":
            return interface.networks
        describes = section in ("model", "drive", "imperfections", "lattice") and key not in OPTIONAL_KEYS
        return section in ("", asker) or (describes and not {section, key} & set(interface.ignores))


def resolve(study: StudyLike, settings: Mapping[str, Any], preferred: str = "") -> Study:
    """Read and check a study. Settings win over the file; ``preferred`` is the asking command's section."""
    return read_study(StudyTables, study, settings, preferred)
