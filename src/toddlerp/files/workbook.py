"""Reading an Excel workbook's sheets as the text that they show."""

import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from toddlerp.errors import UserError
from toddlerp.files.text import reading, require_size

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


def read_sheets(path: Path) -> dict[str, list[list[str]]]:
    import openpyxl

    with reading(path), path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            require_size(path, sum(member.file_size for member in zipfile.ZipFile(file).infolist()))
            sheets = {}
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs misstate them
                sheets[sheet.title] = [[_shown(cell) for cell in row] for row in sheet.iter_rows()]
        except UserError:
            raise
        except Exception as error:  # a damaged workbook raises every kind of error
            raise UserError(
                f"{path} cannot be read as a workbook ({error}). Save it again, as .xlsx with no "
                "password or as CSV."
            ) from error
    return sheets


def _shown(cell: Any) -> str:
    if cell.value is None:
        return ""
    # Subject 007 is often the number 7, shown with three digits.
    if type(cell.value) is int and re.fullmatch("0+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return str(cell.value)
