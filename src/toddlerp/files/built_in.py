"""Where the built-in rigs, protocols and analyses are. It is light enough for `--help`."""

from pathlib import Path

_FOLDERS = {"rig": "hardware_configs", "protocol": "protocols", "analysis": "analyses"}


def built_in_folder(kind: str) -> Path:
    return Path(__file__).parent.parent / _FOLDERS[kind]


def built_in_names(kind: str) -> list[str]:
    paths = built_in_folder(kind).glob("*.toml") if kind in _FOLDERS else ()
    return sorted(path.stem for path in paths)
