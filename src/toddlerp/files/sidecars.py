"""The names of a BIDS dataset's files, and which of them describe a recording."""

import json
from pathlib import Path
from typing import Any

from toddlerp.errors import UserError
from toddlerp.files.text import read_text

DESCRIPTION = "dataset_description.json"
EXPORT_MARKER = "code/toddlerp/export.json"  # in a dataset that toddlerp exported
Json = dict[str, Any]


def read_json(path: Path) -> Json:
    try:
        content = json.loads(read_text(path).content)
    except ValueError as error:
        raise UserError(f"{path} is not valid JSON: {error}. Correct it.") from error
    if not isinstance(content, dict):
        raise UserError(f"{path} should hold a JSON object, in braces. Correct it.")
    return content


def is_bids_eeg(path: Path) -> bool:
    return path.name.startswith("sub-") and path.stem.endswith("_eeg")


def entities(path: Path) -> dict[str, str]:
    """The key-value pairs of a name, such as task and run."""
    pairs = (part.partition("-") for part in path.name.split(".")[0].split("_"))
    return {key: value for key, dash, value in pairs if dash}


def dataset_root(path: Path) -> Path | None:
    return next((up for up in path.absolute().parents[:4] if (up / DESCRIPTION).is_file()), None)


def applicable(path: Path, ending: str) -> list[Path]:
    """The files such as "events.tsv" that BIDS lets ``path`` inherit, the nearest last."""
    path, own = path.absolute(), entities(path).items()
    folders = path.parents[: path.parents.index(dataset_root(path) or path.parent) + 1]
    return [
        file
        for folder in reversed(folders)
        for file in sorted(folder.iterdir(), key=lambda file: (len(file.name), file.name))
        if file.name.rpartition("_")[2].lower() == ending
        and not file.name.startswith(".")
        and entities(file).items() <= own
    ]


def sidecar(path: Path, suffix: str) -> Json:
    files = applicable(path, f"{suffix}.json")
    return {key: value for file in files for key, value in read_json(file).items()}
