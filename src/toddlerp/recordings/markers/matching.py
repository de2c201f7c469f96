"""Which of an analysis's codes a marker answers to, whatever program named it.

A code is a marker's name, as in `stm+`; or fields that it must have, after its name or alone, as
in `stm+/cel#=1` and `stimulus=face/phase=onset`.
"""

import ast
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from toddlerp.erp.settings.analysis import Analysis, marker_code
from toddlerp.errors import listing
from toddlerp.recordings.recording import Marker

Fields = tuple[tuple[str, str], ...]

_BRAINVISION = re.compile(r"(?:Stimulus|Response|Comment)/(.+)")
_STIMULUS = re.compile(r"Stimulus/S *(\d+)|S(?= |\d{3}$) *(\d+)")
_PAIRS = re.compile(r"\w+=[^=;,]*(?:[;,] ?\w+=[^=;,]*)+;?")
_IDLE_HIGH = range(0xFF01, 0x10000)  # a 16-bit port whose upper byte is not connected
_ERPLAB = re.compile(r"B(\d+(?:,\d+)*)\((.+)\)")
# A number in any other field of a JSON marker may be a count of trials.
_CODE_KEYS = frozenset({"code", "marker", "trigger", "value", "event_code", "trial_type"})
_KIND_KEYS = frozenset({"event", "event_type", "type", "kind", "phase", "action", "state", "name"})
_LONGEST_JSON = 10_000


def as_fields(values: Mapping[str, object]) -> Fields:
    """An event's other values as text, without those that are empty or are not one value."""
    texts = {
        str(key).strip(): str(value).lower() if isinstance(value, bool) else marker_code(value)
        for key, value in values.items()
        if isinstance(value, str | int | float)
    }
    return tuple((key, text) for key, text in texts.items() if text not in ("", "nan", "n/a"))


def json_fields(code: str) -> Fields:
    """The fields of a marker that is JSON, Python's print of the same, or `a=1;b=2`.

    Those of an inner object read `outer.inner`, and a list's are numbered from 0.
    """

    def flat(content: object, key: str) -> Iterator[tuple[str, object]]:
        if isinstance(content, dict | list):
            for name, value in content.items() if isinstance(content, dict) else enumerate(content):
                yield from flat(value, f"{key}.{name}" if key else str(name))
        else:
            yield key, content

    if len(code) > _LONGEST_JSON:
        return ()
    if _PAIRS.fullmatch(code):
        return as_fields(dict(re.findall(r"(\w+)=([^;,]*)", code)))
    for parse in (json.loads, ast.literal_eval) if code.startswith(("{", "[")) else ():
        with suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            return as_fields(dict(flat(parse(code), "")))
    return ()


def port_code(code: str) -> int | None:
    """The number in a marker that may have come from a port's lines."""
    digits = (stimulus[1] or stimulus[2]) if (stimulus := _STIMULUS.fullmatch(code)) else code
    return int(digits) if digits.isdecimal() and len(digits) < 9 else None


def names_of(code: str) -> set[str]:
    """A marker's own name, and those that are wrapped in it."""
    names = {code}
    if bins := _ERPLAB.fullmatch(code):
        names |= {f"B{number}" for number in bins[1].split(",")}
        code = marker_code(bins[2].strip('"'))
        names.add(code)
    if described := _BRAINVISION.fullmatch(code):
        names.add(marker_code(described[1]))
    if stimulus := _STIMULUS.fullmatch(code):
        number = marker_code(stimulus[1] or stimulus[2])
        names |= {number, f"S{number}", f"Stimulus/S{number}"}
    if (whole := port_code(code) or 0) in _IDLE_HIGH:
        names.add(str(whole & 0xFF))
    return set(map(_unpadded, names))


class CodeMatcher:
    """Gives markers the analysis's own spelling, and notices a code that takes in too much."""

    def __init__(self, analysis: Analysis) -> None:
        self._parts = list(analysis.all_parts.values())
        codes = [code for own in analysis.all_conditions.values() for code in own]
        for part in self._parts:
            codes += part.artifacts.offset_codes or ()
            codes += [c for r in part.sequence for c in (*(r.after or ()), *(r.not_after or ()))]
            codes += part.segments.end_codes if part.segments else ()
        self._patterns = {code: (_unpadded(code), *_pattern(code)) for code in codes}
        self._kinds: dict[str, set[str]] = defaultdict(set)  # of the markers that a code took
        self._shared: list[str] = []

    def matched(self, markers: Iterable[Marker]) -> list[Marker]:
        """A marker's ``code`` becomes the first that it answers to, and ``aliases`` the others."""
        return [self._respelt(marker) for marker in markers]

    @property
    def doubt(self) -> str | None:
        """Why the trials cannot be trusted to be those that the analysis means."""
        for code, kinds in self._kinds.items():
            if len(kinds) > 1:
                return (
                    f"The code '{code}' matches markers of different kinds: "
                    f"{listing(sorted(kinds))}. Write the one that you mean in its place."
                )
        return next(iter(self._shared), None)

    def _respelt(self, marker: Marker) -> Marker:
        inner = json_fields(marker.code)
        fields = dict((*marker.fields, *inner))
        names = {*names_of(marker.code), *marker.aliases}
        if "cel#" in fields:  # as MNE names an EGI event by its cell
            names.add(_unpadded(f"{marker.code}_{fields['cel#']}"))
        held = {(_unpadded(key), _unpadded(value)) for key, value in fields.items()}
        kind = "".join(f"/{key}={value}" for key, value in inner if key in _KIND_KEYS)
        codes = []
        for code, (whole, name, wanted) in self._patterns.items():
            if whole in names:
                if whole.isdecimal() and fields.get("trial_type", whole) != whole:
                    self._kinds[code] |= {f"value={code}"} if _is_numbered(fields) else set()
            elif wanted and wanted <= held and (not name or name in names):
                if not name and wanted.isdisjoint(("trial_type", v) for v in fields.values()):
                    is_named = not inner and not any(each.isdecimal() for each in names)
                    lead = f"{marker.code}/" if is_named and "value" not in fields else ""
                    self._kinds[code].add(_joined(f"{lead}{code}{kind}"))
            elif key := _key_holding(whole, fields, is_json=bool(inner)):
                self._kinds[code].add(_joined(f"{key}={code}{kind}"))
            else:
                continue
            codes.append(code)
        if len(codes) > 1:
            self._check_differences(codes)
        if not codes:
            return marker
        codes.sort(key=lambda code: code != marker.code)
        return replace(
            marker, code=codes[0], aliases=tuple(codes[1:]), fields=tuple(fields.items())
        )

    def _check_differences(self, codes: list[str]) -> None:
        for part in self._parts:
            for name, difference in part.differences.items():
                if all(set(codes) & set(part.conditions[t.condition]) for t in difference.terms):
                    self._shared = [
                        f"A marker matches {listing(codes)}, and so both sides of the difference "
                        f"'{name}'. Give each condition its own markers."
                    ]


def _unpadded(text: str) -> str:
    return "".join(text.replace("\0", "").split())


def _pattern(code: str) -> tuple[str, set[tuple[str, str]]]:
    """A code's name, if it has one, and the fields that it asks for."""
    key_at = re.search(r"(?:^|/)[^/=]+=", code)
    if key_at is None:
        return "", set()
    pairs = re.findall(r"/?([^/=]+)=(.*?)(?=/[^/=]+=|$)", code[key_at.start() :])
    wanted = {(_unpadded(key), _unpadded(marker_code(value))) for key, value in pairs}
    return _unpadded(marker_code(code[: key_at.start()])), wanted


def _key_holding(code: str, fields: Mapping[str, str], is_json: bool) -> str | None:
    """A bare value names a JSON marker, which has no name of its own, and a BIDS trial_type."""
    is_number = code.lstrip("-").replace(".", "", 1).isdecimal()
    for key, value in fields.items():
        may_name = key == "trial_type" or (is_json and (key in _CODE_KEYS or not is_number))
        if may_name and code in names_of(value):
            return key
    return None


def _is_numbered(fields: Mapping[str, str]) -> bool:
    return any(name.isdecimal() for name in names_of(fields["trial_type"]))


def _joined(pattern: str) -> str:
    return "/".join(dict.fromkeys(pattern.split("/")))
