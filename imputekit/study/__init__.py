"""A table of abundances with its metadata, and the roles, groups and filters of its lines."""

from imputekit.study import _hints as hints
from imputekit.study import _vocabulary as vocabulary
from imputekit.study._blanks import blank_bounds, checked_roles, signs_of_blanks
from imputekit.study._filtering import missing_shares
from imputekit.study._frames import as_abundances, as_frame, describe_cell, is_anndata, is_frame, snapshot
from imputekit.study._groups import GROUPS_WARNING, align_groups, feature_column, feature_members, sample_column
from imputekit.study._join.joining import join
from imputekit.study._join.layout import RUN_NAME
from imputekit.study._labels import NO_GROUP, FeatureLabels, Labels, as_text, levels, members, metadata_column
from imputekit.study._matching import RAW_FILE_ENDING, match_names, match_spelling
from imputekit.study._naming import compound_table, feature_labels
from imputekit.study._non_abundance_features import counts_rows, non_abundance_features
from imputekit.study._non_abundance_samples import non_abundance_samples
from imputekit.study._non_abundances import NonAbundances, described
from imputekit.study._overview import first_cells, notes_section
from imputekit.study._parts import PART_COLUMN, StudyPart, parts_of
from imputekit.study._preview import Preview
from imputekit.study._quality import RULES, can_measure, injections, quality
from imputekit.study._roles import (
    ROLE_NOUNS,
    ROLE_WORDS,
    SAMPLE,
    batch_column,
    group_column,
    labelled_as_qc,
    leave_out,
    role_of,
    sample_names,
    sample_roles,
    set_role,
)
from imputekit.study._screening import gap_code
from imputekit.study._signal import relative_factors
from imputekit.study._standards import STANDARD_COLUMN, internal_standards
from imputekit.study._study import (
    CELL_MARKS,
    CELL_METADATA,
    Shared,
    Study,
    StudyHolder,
    as_study,
    code_of,
    filtered,
    history_of,
    remember,
    signal_of,
    take,
    twin_of,
    unmeasured_in,
)

__all__ = ["Study"]


def __dir__() -> list[str]:
    return __all__
