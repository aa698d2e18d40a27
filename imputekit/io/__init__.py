"""From a file to a study, and from a result to a file."""

from imputekit.io._findings import check_findings_name, write_findings
from imputekit.io._formats import FORMATS
from imputekit.io._h5ad import as_anndata
from imputekit.io._names import unique_names
from imputekit.io._project import ENDING, Project, as_json, is_project, project_bytes, read_project
from imputekit.io._read import read_table
from imputekit.io._sample_sheet import match_sample_sheet, workbook_bytes
from imputekit.io._source import file_content
from imputekit.io._write import METABOANALYST, FilledTable, format_of, metaboanalyst_warning, write_table

__all__ = ["read_table"]


def __dir__() -> list[str]:
    return __all__
