"""Small JSON files that toddlerp keeps beside a recording."""

from datetime import datetime
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from toddlerp.errors import UserError
from toddlerp.files.text import read_text, write_text

Record = TypeVar("Record", bound=BaseModel)


def read_record(path: Path, model: type[Record]) -> Record | None:
    """The file's contents, or None if there is no such file."""
    if not path.exists():
        return None
    try:
        return model.model_validate_json(read_text(path).content)
    except ValidationError as error:
        first = error.errors()[0]
        cause = ": ".join(filter(None, [".".join(map(str, first["loc"])), first["msg"]]))
        raise UserError(
            f"{path} is damaged, or from a newer toddlerp ({cause}). Restore it from a copy, or "
            "move it away to start afresh."
        ) from error


def write_record(path: Path, record: BaseModel) -> None:
    write_text(path, record.model_dump_json(indent=1) + "\n")


def now_text() -> str:
    """The local date and time, with its offset from UTC."""
    return datetime.now().astimezone().isoformat("T", "seconds")
