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
            results, formulas = (
                openpyxl.load_workbook(file, read_only=True, data_only=is_result).worksheets
                for is_result in (True, False)
            )
            for sheet, typed in zip(results, formulas, strict=True):
                for each in (sheet, typed):
                    each.reset_dimensions()  # some programs misstate them
                rows = zip(sheet.iter_rows(), typed.iter_rows(values_only=True), strict=True)
                sheets[sheet.title] = [list(map(_shown, *row)) for row in rows]
        except UserError:
            raise
        except Exception as error:  # a damaged workbook raises every kind of error
            raise UserError(
                f"{path} cannot be read as a workbook ({error}). Save it again, as .xlsx with no "
                "password or as CSV."
            ) from error
    return sheets


def _shown(cell: Any, typed: object) -> str:
    if cell.value is None:
        # A formula that no spreadsheet has worked out must not pass for an empty cell.
        return str(typed) if typed is not None and cell.data_type == "n" else ""
    # Subject 007 is often the number 7, shown with three digits.
    if type(cell.value) is int and re.fullmatch("0+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return str(cell.value)
