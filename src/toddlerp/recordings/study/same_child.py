"""Noticing that a visit about to start may be filed under another child's ID."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from toddlerp.errors import UserError
from toddlerp.files.delimited import folded
from toddlerp.recordings.participants import VisitKey
from toddlerp.recordings.study.entered import Entered, likeness

Kind = Literal[
    "other_facts",  # this visit exists, with another age or sex
    "letter_case",  # where case is ignored, as on Windows, two children would share a folder
    "earlier",  # this visit exists, and ended a while ago
    "just_now",  # it exists, and was recording minutes ago, as after a crash
    "near_miss",  # 7 beside 007
    "other_sex",  # at this ID's other session
]
_REFUSED = ("other_facts", "letter_case")
_JUST_NOW = timedelta(minutes=15)
_LONGEST_RUN = timedelta(hours=3)
_OLDEST_YEARS = 7  # an age up to this may have been typed in years
_INFANT_MONTHS = 12


@dataclass(frozen=True)
class Clash:
    kind: Kind
    earlier: Entered
    as_same_child: VisitKey  # what to file the new run under, if it is that child's
    text: str
    differs: bool  # the age or sex that was typed is not the earlier visit's

    @property
    def is_refused(self) -> bool:
        return self.kind in _REFUSED

    @property
    def unasked(self) -> str:
        """What is said where nobody could be asked."""
        if self.kind in ("earlier", "just_now"):
            return (
                f"{self.text} This run is added to that visit. If this is another child, stop "
                "now, and give another --subject."
            )
        return f"{self.text} If the ID is mistyped, `toddlerp correct` puts it right afterwards."

    def refusal(self) -> UserError:
        return UserError(
            f"{self.text} Nothing was recorded or changed. For another child, give another "
            "--subject; if it is the same child, add --same-child."
        )


def find_clash(
    visits: Sequence[Entered], identity: VisitKey, facts: Mapping[str, str], simulated: bool
) -> Clash | None:
    """The gravest reason to ask whose visit this is. ``facts`` are those that were typed."""
    subject, session = identity
    # A rehearsal under this ID was no child's, and is never scored with a real run.
    visits = [v for v in visits if simulated or not (v.record and v.record.simulated)]
    alike = [visit for visit in visits if likeness(visit.subject) == likeness(subject)]
    # Once a study has both 7 and 007, they are two children.
    own = (
        [visit for visit in alike if visit.subject == subject]
        or [visit for visit in alike if folded(visit.subject) == folded(subject)]
        or alike
    )
    if not own:
        return None
    same = [v for v in own if v.session == session] or [
        v for v in own if likeness(v.session) == likeness(session)
    ]
    earlier = (same or own)[-1]
    known = (earlier.subject, earlier.session if same else session)

    # A child is older at another session.
    differing = {k: v for k, v in _differences(earlier, facts) if same or k == "sex"}

    def clash(kind: Kind, remark: str = "") -> Clash:
        return Clash(kind, earlier, known, f"{describe(earlier)} {remark}".strip(), bool(differing))

    if earlier.subject != subject and folded(earlier.subject) != folded(subject):
        return clash("near_miss", f"'{subject}' is nearly the same ID.")
    if known != identity and [*map(folded, known)] == [*map(folded, identity)]:
        return clash("letter_case", f"'{subject} {session}' differs only in letter case.")
    if earlier.subject != subject:
        return clash("letter_case", f"'{subject}' differs only in letter case.")
    if not same:
        return clash("other_sex", f"Now the sex is {facts['sex']}.") if "sex" in differing else None
    if differing:
        return clash("other_facts", f"This child is given as: {_in_words(differing)}.")
    if known != identity:
        return clash("near_miss", f"'{session}' is nearly the same session.")
    return clash("just_now" if _was_just_recording(earlier) else "earlier")


def describe(visit: Entered) -> str:
    what = "was recorded" if visit.runs else "was entered with no data"
    when = f" on {visit.started:%Y-%m-%d at %H:%M}" if visit.started else ""
    who = f" ({words})" if (words := _in_words(visit.facts)) else ""
    return f"Subject {visit.subject}, session {visit.session}{who} {what}{when}."


def may_be_years(facts: Mapping[str, str], visits: Sequence[Entered]) -> bool:
    """Whether an age looks like years. In a study that has infants, 3 means three months."""
    if not 0 < float(facts.get("age_months", 0)) <= _OLDEST_YEARS:
        return False
    ages = [_months(visit.facts.get("age_months")) for visit in visits]
    known = [age for age in ages if age is not None]
    return not known or sum(age <= _INFANT_MONTHS for age in known) < len(known) / 4


def years_doubt(age: str) -> str:
    return f"The age is {age} months. A child of {age} years is {12 * float(age):g} months old."


def _differences(earlier: Entered, facts: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """A fact fits if the table has it or the recording does: either may be the corrected one."""
    for key in ("age_months", "sex"):
        known = {earlier.listed.get(key), earlier.recorded_facts.get(key)} - {None}
        if known and key in facts and facts[key] not in known:
            yield key, facts[key]


def _was_just_recording(visit: Entered) -> bool:
    now, started, written = datetime.now().astimezone(), visit.started, visit.last_written
    return bool(started and written and now - written < _JUST_NOW and now - started < _LONGEST_RUN)


def _in_words(facts: Mapping[str, str]) -> str:
    forms = {"age_months": "{} months", "sex": "sex {}", "site": "site {}"}
    return ", ".join(form.format(facts[key]) for key, form in forms.items() if key in facts)


def _months(text: str | None) -> float | None:
    try:
        return float(text or "")
    except ValueError:
        return None
