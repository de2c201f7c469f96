"""Review: a visit's EEG, marks, films and components."""

import hashlib
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field
from starlette.responses import FileResponse

from toddlerp.console.running import Desk
from toddlerp.console.study_folder import StudyFolder
from toddlerp.console.web import AboutVisit, Asked, Page, get, post
from toddlerp.errors import UserError
from toddlerp.offline.review.mark import Mark
from toddlerp.recordings.visit_folder import VisitFolder

if TYPE_CHECKING:  # loaded on first use, so that the console starts quickly
    from toddlerp.offline.review.visit_review import VisitReview
    from toddlerp.offline.scoring.visits import Visit

_Seconds = Annotated[float, Field(allow_inf_nan=False, ge=-1e6, le=1e6)]
_CLIPS_KEPT = 3


class _InRun(AboutVisit):
    run: int | None = None  # by default, the first
    analysis: str = ""  # for a recording that carries none: a built-in name or a study's file


class _Stretch(_InRun):
    start_s: _Seconds
    length_s: Annotated[float, Field(ge=0.5, le=60)]


class _View(_Stretch):
    columns: Annotated[int, Field(ge=10, le=4000)]
    show: Literal["filtered", "raw", "cleaned", "components"] = "filtered"
    removed: Annotated[str, Field(pattern=r"^[0-9 ]*$")] = ""  # the components, as ticked


class _Clip(_Stretch):
    film: str


class _LineUp(_InRun):
    film: str
    first_near_s: _Seconds | None = None


class _Signed(_InRun):
    by: Annotated[str, Field(max_length=100)]


class _Marking(_Signed):
    mark: Mark


class _Decision(_Signed):
    removed: list[int]


class _OpenVisit:
    """The one visit that is open. A second would double the memory and the disk in use."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._key: object = None
        self._review: VisitReview | None = None
        self._clips: tempfile.TemporaryDirectory[str] | None = None

    def review(self, study: StudyFolder, asked: _InRun, afresh: bool = False) -> "VisitReview":
        """``afresh`` looks for runs that have been added, or have grown."""
        from toddlerp.files.settings import load_analysis
        from toddlerp.offline.review.visit_review import VisitReview

        key = study.root(asked.practice), asked.subject, asked.session, asked.analysis
        with self._lock:
            is_open = self._review is not None and key == self._key
            if self._review and is_open and not afresh:
                return self._review
            visit = _visit(*key[:3])
            if not (self._review and is_open and self._review.is_of(visit)):
                name = study.analysis(asked.analysis)
                analysis = load_analysis(name) if name else None
                self._review, self._key = VisitReview(visit, analysis), key
            return self._review

    def clip_file(self, *facts: object) -> Path:
        """Outside the study, and gone when the console ends, since it shows the child."""
        with self._lock:
            self._clips = self._clips or tempfile.TemporaryDirectory(
                prefix="toddlerp-", ignore_cleanup_errors=True
            )
            folder = Path(self._clips.name)
            name = hashlib.sha256(ascii(facts).encode()).hexdigest()[:20] + ".mp4"
            others = [path for path in folder.glob("*.mp4") if path.name != name]
            for old in sorted(others, key=lambda path: path.stat().st_mtime)[:-_CLIPS_KEPT]:
                with suppress(OSError):
                    old.unlink()
            return folder / name


_OPEN = _OpenVisit()


def _opened(study: StudyFolder, asked: _InRun) -> tuple["VisitReview", int]:
    review = _OPEN.review(study, asked)
    return review, next(iter(review.visit.runs)) if asked.run is None else asked.run


def _reviewer(asked: _Signed) -> str:
    if not asked.by:
        raise UserError("Review records who made each change. Type your name under Reviewer.")
    return asked.by


def _found(folder: Path) -> list["Visit"]:
    from toddlerp.offline.scoring.visits import find_visits

    try:
        return find_visits([folder])
    except UserError as error:
        if "holds no recording" in str(error) or not folder.exists():
            return []
        raise


def _visit(root: Path, subject: str, session: str) -> "Visit":
    """Its usual folder is tried first, since a search of a large study takes a while."""
    folders = [root]
    with suppress(UserError):
        folders.insert(0, VisitFolder.in_study(root, subject, session).path)
    for folder in folders:
        for visit in _found(folder):
            if (visit.subject, visit.session) == (subject, session):
                return visit
    raise UserError(f"The study has no recording of {subject} {session}. Choose from the list.")


def _visits(study: StudyFolder, _: Asked) -> list[dict[str, object]]:
    return [
        {"subject": visit.subject, "session": visit.session, "review": _standing(visit)}
        for visit in _found(study.path)
    ]


def _standing(visit: "Visit") -> dict[str, object]:
    from toddlerp.offline.review.record import ReviewRecord

    record = ReviewRecord.of(visit)
    finish = record.finish
    return {"begun": bool(record.steps), "by": finish and finish.by, "on": finish and finish.time}


def _run(study: StudyFolder, asked: _InRun) -> dict[str, Any]:
    Desk(study.path).require_idle()  # reading a whole recording would take frames from a visit
    _OPEN.review(study, asked, afresh=True)
    review, run = _opened(study, asked)
    traces = review.open(run)
    return {
        "run": run,
        "runs": [[number, path.name] for number, path in review.visit.runs.items()],
        "file": traces.path.name,
        "channels": traces.layout.channels,
        "duration_s": traces.duration_s,
        "gaps": traces.gaps_s(),
        "markers": review.markers(run),
        "notes": review.notes(run),
        "has_gaze": traces.gaze.is_recorded,
        "has_analysis": review.analysis is not None,
        "analyses": study.analyses,
        "review": _standing(review.visit),
    }


def _page(study: StudyFolder, asked: _View) -> dict[str, Any]:
    from toddlerp.offline.review.components import mixer
    from toddlerp.offline.review.page import eeg_page, packed

    review, run = _opened(study, asked)
    traces = review.open(run)
    span_s, mix = (asked.start_s, asked.start_s + asked.length_s), None
    if asked.show in ("cleaned", "components") and (ica := review.ica()):
        removed = [int(number) for number in asked.removed.split()]
        mix = mixer(ica, traces.layout, removed if asked.show == "cleaned" else None)
    page = eeg_page(traces, span_s, asked.columns, asked.show != "raw", mix)
    return {"rows": len(page), "eeg": packed(page), "gaze": traces.gaze.page(span_s, asked.columns)}


def _trials(study: StudyFolder, asked: _InRun) -> list[dict[str, Any]]:
    review, run = _opened(study, asked)
    return review.trials(run)


def _marks(study: StudyFolder, asked: _InRun) -> list[dict[str, Any]]:
    from toddlerp.offline.review.marks import marks_in

    review, _ = _opened(study, asked)
    return [{"mark": mark.model_dump(), "own": own} for mark, own in marks_in(review.visit)]


def _mark(study: StudyFolder, asked: _Marking) -> list[dict[str, Any]]:
    review, run = _opened(study, asked)
    review.mark(run, asked.mark, _reviewer(asked))
    return _marks(study, asked)


def _undo(study: StudyFolder, asked: _Marking) -> list[dict[str, Any]]:
    _opened(study, asked)[0].undo(asked.mark, _reviewer(asked))
    return _marks(study, asked)


def _finish(study: StudyFolder, asked: _Signed) -> object:
    return _opened(study, asked)[0].finish(_reviewer(asked))


def _films(study: StudyFolder, asked: _InRun) -> list[dict[str, Any]]:
    review, run = _opened(study, asked)
    return [
        {"name": name, "method": None}
        if found is None
        else {"name": name, "span_s": [found.run_s[0], found.run_s[-1]]}
        | found.model_dump(include={"method", "doubt"})
        for name, found in review.films(run).items()
    ]


def _line_up(study: StudyFolder, asked: _LineUp) -> list[dict[str, Any]]:
    review, run = _opened(study, asked)
    review.line_up(run, asked.film, asked.first_near_s)
    return _films(study, asked)


def _clip(study: StudyFolder, asked: _Clip) -> FileResponse:
    from toddlerp.files.text import write_bytes
    from toddlerp.recordings.video.ffmpeg import clip

    review, run = _opened(study, asked)
    if not (alignment := review.films(run).get(asked.film)):
        raise UserError(f"The film '{asked.film}' is not lined up with this run. Line it up first.")
    facts = review.visit.folder / asked.film, alignment.film_time_s(asked.start_s), asked.length_s
    if not (path := _OPEN.clip_file(*facts)).exists():
        write_bytes(path, clip(*facts))
    return FileResponse(path, media_type="video/mp4")


def _ica(study: StudyFolder, asked: _InRun) -> object:
    from toddlerp.offline.review.components import described

    return described(ica) if (ica := _opened(study, asked)[0].ica()) else None


def _fit(study: StudyFolder, asked: _InRun) -> object:
    _opened(study, asked)[0].fit_ica()
    return _ica(study, asked)


def _decide(study: StudyFolder, asked: _Decision) -> object:
    _opened(study, asked)[0].decide_ica(asked.removed, _reviewer(asked))
    return _ica(study, asked)


PAGE = Page(
    "review",
    [
        get("/api/review/visits", Asked, _visits),
        get("/api/review/run", _InRun, _run),
        get("/api/review/page", _View, _page),
        get("/api/review/trials", _InRun, _trials),
        get("/api/review/marks", _InRun, _marks),
        post("/api/review/mark", _Marking, _mark),
        post("/api/review/undo", _Marking, _undo),
        post("/api/review/finish", _Signed, _finish),
        get("/api/review/films", _InRun, _films),
        post("/api/review/line-up", _LineUp, _line_up),
        get("/api/review/clip", _Clip, _clip),
        get("/api/review/ica", _InRun, _ica),
        post("/api/review/fit", _InRun, _fit),
        post("/api/review/decide", _Decision, _decide),
    ],
)
