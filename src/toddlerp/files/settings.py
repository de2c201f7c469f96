"""Loading a rig, protocol or analysis, from a built-in name or a path."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from toddlerp.erp.settings.analysis import Analysis, Part
from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.files.built_in import built_in_folder, built_in_names
from toddlerp.files.text import read_text
from toddlerp.files.toml_paths import with_literal_paths
from toddlerp.settings_model import SettingsFile

Settings = TypeVar("Settings", bound=SettingsFile)

_MOST_MB = 10
_PLAINER = {
    "tuple_type": "expected a list in square brackets",
    "model_type": "expected a [section]",
    "dict_type": "expected a [section]",
    "float_type": "expected a number, without quotes",
    "int_type": "expected a whole number, without quotes",
    "string_type": "expected a text in quotes",
    "bool_type": "expected true or false, without quotes",
    "too_short": "expected at least one entry",
    "too_long": "expected two numbers",
}


def load_analysis(name_or_path: str | Path) -> Analysis:
    return load_settings(Analysis, name_or_path)


def load_settings(model: type[Settings], name_or_path: str | Path) -> Settings:
    kind = model.__name__.lower()
    path = locate(kind, name_or_path)
    table = read_toml(path)
    if model is Analysis:
        table = _with_parts(table, (path.resolve(),))
    try:
        return model.model_validate(table)
    except ValidationError as error:
        raise UserError(f"In the {kind} {path}: {explain(error, model)}") from error


def _with_parts(table: dict[str, Any], chain: tuple[Path, ...]) -> dict[str, Any]:
    """Turn the analyses that one includes into its parts. Its own sections override theirs."""
    names, parts, targets = (table.get(k, []) for k in ("include", "parts", "targets"))
    are_names = isinstance(names, list) and all(isinstance(name, str) for name in names)
    if not (names or parts) or not are_names or not isinstance(targets, list):
        return table
    if parts and not (isinstance(parts, dict) and all(type(p) is dict for p in parts.values())):
        return table  # validation names the mistake
    table = {key: value for key, value in table.items() if key != "include"}
    found: dict[str, Any] = {}
    for name in names:
        path = locate(
            "analysis", name if name in built_in_names("analysis") else chain[-1].parent / name
        ).resolve()
        if path in chain:
            raise UserError(f"The analysis {path} includes itself. Remove it from 'include'.")
        other = _with_parts(read_toml(path), (*chain, path))
        try:
            analysis = Analysis.model_validate(other)
        except ValidationError as error:
            raise UserError(f"In the analysis {path}: {explain(error, Analysis)}") from error
        targets = [*other.get("targets", []), *targets]
        table = {
            key: other[key] for key in ("bootstrap", "not_scalp", "ica") if key in other
        } | table
        for part_name, part in analysis.all_parts.items():
            dumped = part.model_dump(include=set(Part.model_fields))
            _add_part(found, part_name or path.stem, dumped, chain[-1])
    for part_name, part in (parts or {}).items():
        _add_part(found, part_name, part, chain[-1])
    for key in ("epoch", "filter", "artifacts", "reference"):
        if isinstance(table.get(key), dict):
            section = table.pop(key)
            for part in found.values():
                own = part.get(key) if key != "reference" else None  # that is replaced whole
                part[key] = (own if isinstance(own, dict) else {}) | section
    return table | {"parts": found, "targets": targets}


def _add_part(parts: dict[str, Any], name: str, part: dict[str, Any], path: Path) -> None:
    if name in parts:
        raise UserError(f"In the analysis {path}: two parts are named '{name}'. Remove one.")
    parts[name] = part


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    """The first mistake, in plain words. The rest are mostly its echoes."""
    # A misspelt key is reported both as unknown and as missing: the first is the cause.
    mistake = min(error.errors(), key=lambda details: details["type"] != "extra_forbidden")
    location = mistake["loc"]
    where = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in location).lstrip(".")
    if mistake["type"] == "extra_forbidden":
        known = _keys_at(model, location[:-1])
        return (
            f"'{where}' is not a setting.{did_you_mean(str(location[-1]), known)} "
            f"The settings here are: {listing(known)}."
        )
    if mistake["type"] == "missing":
        return f"'{where}' is missing. Add it."
    if where == "format_version" and not isinstance(mistake["input"], str):
        return f"it has format_version {mistake['input']!r}, which needs a newer toddlerp."
    if not where:
        return _sentence(mistake)
    found = "" if isinstance(mistake["input"], dict) else f" = {mistake['input']!r}"
    return f"'{where}'{found}: {_sentence(mistake)}"


def _sentence(mistake: ErrorDetails) -> str:
    text = _PLAINER.get(mistake["type"]) or mistake["msg"].removeprefix("Value error, ")
    text = text.replace("Input should be", "expected")
    return text if text.endswith((".", "?")) else f"{text}."


def _keys_at(model: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    steps = iter(location)
    for part in steps:
        if isinstance(part, str):
            annotation = model.model_fields[part].annotation
            if get_origin(annotation) is dict:
                next(steps)  # the name that the user chose
            model = next(
                candidate
                for candidate in (*get_args(annotation), annotation)
                if isinstance(candidate, type) and issubclass(candidate, BaseModel)
            )
    return list(model.model_fields)


def locate(kind: str, name_or_path: str | Path) -> Path:
    names = built_in_names(kind)
    if isinstance(name_or_path, str) and name_or_path in names:
        return built_in_folder(kind) / f"{name_or_path}.toml"
    path = Path(name_or_path)
    if not path.is_file():
        raise UserError(
            f"There is no {kind} '{name_or_path}'.{did_you_mean(str(name_or_path), names)} "
            f"Give the path of a TOML file, or a built-in name: {listing(names)}."
        )
    return path


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, _MOST_MB)
    # Text that is pasted from a page or a document has no-break spaces around its signs.
    content = re.sub(r"(?m)^[^\"'#\n]+", lambda bare: bare[0].replace("\xa0", " "), text.content)
    try:
        table = tomllib.loads(with_literal_paths(content))
    except tomllib.TOMLDecodeError as error:
        raise UserError(
            f"{path} is not valid TOML: {error}. Correct that line: text goes in straight "
            "quotes, and decimals take a point."
        ) from error
    # In comments the code page does not matter, and µ is the same byte in most of them.
    if text.code_page_guessed and not (
        json.dumps(table, ensure_ascii=False, default=str).replace("µ", "u").isascii()
    ):
        raise UserError(
            f"{path} has accented or non-Latin names in an unknown code page. Save it as UTF-8."
        )
    return table
