"""Starting a visit, a demo, or a check of a rig. Each gives a `Visit` at once."""

import math
import secrets
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from pathlib import Path

from toddlerp.acquisition import lsl_config
from toddlerp.acquisition.laptop import check_laptop
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.errors import UserError
from toddlerp.files.settings import load_analysis
from toddlerp.hardware_configs.rig import Rig, load_rig
from toddlerp.paradigms.preflight import check_stimuli
from toddlerp.paradigms.protocol import Protocol, load_protocol
from toddlerp.paradigms.resuming import find_unfinished
from toddlerp.paradigms.stimuli.library import Library
from toddlerp.paradigms.task_settings import TimingSettings
from toddlerp.recordings.enrolment import NO_DATA, checked_facts, known_facts, store_participant
from toddlerp.recordings.study import settings as study_settings
from toddlerp.recordings.study.entered import entered_visits
from toddlerp.recordings.study.same_child import find_clash
from toddlerp.recordings.timing.delays import DIN
from toddlerp.recordings.visit_folder import (
    RunRecord,
    VisitFolder,
    identity_from_folders,
    stored_record,
)
from toddlerp.simulation.child.cap import simulated_rig
from toddlerp.visit.conduct import Plan, check_rig, imitate_devices, record_run
from toddlerp.visit.handle import Visit
from toddlerp.visit.job import Job
from toddlerp.visit.page.address import Address
from toddlerp.visit.planning import plan_presenting, possible_faults
from toddlerp.visit.rig_lock import lock_rig

_CHECK_LISTEN_S = 8.0  # long enough for stamps that drift to show
_SCREEN = ("screen.width_cm", "screen.height_cm")


def start_visit(
    out: str | Path,
    *,
    rig: str | Path | Rig,
    protocol: str | Path | None = None,
    analysis: str | Path | None = None,
    subject: str | None = None,
    session: str | None = None,
    age_months: float | str | None = None,
    sex: str | None = None,
    site: str | None = None,
    operator: str | None = None,
    same_child: bool = False,
    practice: bool = False,
    seed: int | None = None,
    prepare: bool = True,
    restart: bool = False,
    wait_at_checks: bool = False,
    seconds: float | None = None,
    window: bool = True,
    background: str | Path | None = None,
    faults: Sequence[str] = (),
    stop_when_idle_s: float | None = None,
    port: int | None = None,
    tablet: str | None = None,
) -> Visit:
    """Start recording and monitoring a visit, and return its handle. It never prints or asks.

    With ``subject`` and ``session``, ``out`` is the study, whose participants.tsv gets the age, sex
    and site. Without them it is the visit's own folder. With a ``protocol``, toddlerp presents it:
    after capping and calibration if ``prepare``, from where an interrupted run stopped unless
    ``restart``, and for at most ``seconds``. Without one, another program presents, an
    ``analysis`` is needed, and ``stop_when_idle_s`` ends the visit after that much silence.

    A visit that exists under this ID with another age or sex is refused, unless ``same_child``.
    ``operator`` goes into participants.tsv too. A ``practice`` is filed apart, where no analysis of
    the study looks. With ``wait_at_checks``, the preflight is repeated until the command "start",
    whose ``text`` is the reason for going on despite a failure.

    A simulated rig can do without the ``window``, takes a real recording as ``background``, and
    can have ``faults``, such as "electrode:P7@20+30".
    ``port`` and ``tablet`` say where the page is served. Raises `UserError`, and starts nothing,
    if a setting is wrong.
    """
    the_rig = rig if isinstance(rig, Rig) else load_rig(rig)
    out = Path(out, study_settings.PRACTICE) if practice else Path(out)
    if (subject is None) != (session is None):
        raise UserError("Give both a subject and a session, or neither.")
    if any(limit is not None and not 0 < limit < math.inf for limit in (seconds, stop_when_idle_s)):
        raise UserError("Give seconds and stop_when_idle_s as numbers above 0.")
    if (background or faults or not window) and not (the_rig.eeg.simulated and protocol):
        raise UserError(
            "Only a simulated child can have a background or faults, or see a protocol without a "
            'window. Give a protocol, and a rig with eeg.simulated = true, such as "simulated".'
        )
    folder, identity = VisitFolder(out), identity_from_folders(out) or (out.resolve().name, "")
    facts = checked_facts(
        {"age_months": age_months, "sex": sex, "site": site, "operator": operator}
    )
    clash = None
    if subject is not None and session is not None:
        identity = str(subject), str(session)
        VisitFolder.in_study(out, *identity)  # refuses an ID that cannot name a folder
        clash = find_clash(entered_visits(out), identity, facts, the_rig.eeg.simulated)
        if clash and clash.is_refused and not same_child:
            raise clash.refusal()
        identity = clash.as_same_child if clash and same_child else identity
        folder = VisitFolder.in_study(out, *identity)
    if protocol is not None:
        showing = {"prepare": prepare, "seconds": seconds, "window": window, "sound": window}
        plan = _plan_run(the_rig, protocol, analysis, folder, identity, seed, restart, showing)
    elif analysis is not None:
        the_rig.require("monitor", "eeg.stream", "markers.stream")
        settings = RunRecord(
            subject=identity[0], session=identity[1], rig=the_rig, analysis=load_analysis(analysis)
        )
        plan = Plan(Job(settings=settings))
    else:
        raise UserError("Give a protocol to present, or an analysis if another program presents.")
    job = plan.job
    job.address, job.stop_when_idle_s = Address.choose(port, tablet), stop_when_idle_s
    job.background, job.settings.participant = Path(background) if background else None, facts
    job.wait_at_checks, job.settings.practice = wait_at_checks, practice
    job.faults = possible_faults(faults, job.settings.rig)
    if clash and not same_child:
        (plan.remarks if clash.kind == "just_now" else plan.warnings).append(clash.unasked)
    kinds = {record.simulated for record in map(stored_record, folder.runs()) if record}
    if job.settings.simulated and False in kinds:
        raise UserError(
            f"{folder.path} holds a real visit, and this rig's child is simulated. Rehearse under "
            "another subject, or in another folder."
        )
    lsl_config.users_config()
    plan.has_second_copy = True
    if protocol is not None:
        plan.lock = lock_rig(the_rig)
    if subject is not None:
        # What was typed in for a rehearsal is not this child's.
        is_after_rehearsal = kinds == {True} and not job.settings.simulated
        known = {} if is_after_rehearsal else known_facts(out, *identity)
        job.settings.participant = known | facts
        try:
            blanks = dict.fromkeys(known_facts(out, *identity), "")
            if clash and clash.as_same_child == identity and NO_DATA in clash.earlier.facts:
                blanks[NO_DATA] = ""  # the child has taken the cap after all
            store_participant(out, *identity, blanks | job.settings.participant)
        except UserError as error:  # a table that is open in Excel must not cost a visit
            plan.warnings.append(
                f"{error} The visit goes on, and its session.json has the answers."
            )
    return _recording(plan, folder)


def _plan_run(
    rig: Rig,
    protocol_name: str | Path,
    analysis_name: str | Path | None,
    folder: VisitFolder,
    identity: tuple[str, str],
    seed: int | None,
    restart: bool,
    showing: dict[str, float | None],
) -> Plan:
    protocol, analysis = load_protocol(protocol_name)
    analysis = load_analysis(analysis_name) if analysis_name else analysis
    rig.require("run", "eeg.stream", "markers.stream", *_SCREEN, "gaze.source")
    rig = simulated_rig(rig, analysis) if rig.eeg.simulated else rig
    if restart or not (unfinished := find_unfinished(folder, protocol, rig.eeg.simulated)):
        return plan_presenting(rig, protocol, analysis, identity, seed, **showing)
    seed, start, run_name = unfinished
    plan = plan_presenting(rig, protocol, analysis, identity, seed, start=start, **showing)
    plan.job.settings.resumes = run_name
    plan.remarks.append(
        f"Going on from where {run_name} stopped, in step {start.step + 1} of "
        f"{len(protocol.order)}. --restart would begin again."
    )
    return plan


def start_demo(
    out: Path | None,
    *,
    rig: str,
    protocol: str,
    seconds: float | None,
    seed: int | None,
    window: bool,
    prepare: bool,
    faults: Sequence[str],
    background: Path | None,
    port: int | None,
    tablet: str | None,
) -> Visit:
    """Start a visit of a simulated child, on an imitation of any rig."""
    settings, analysis = load_protocol(protocol)
    imitated = imitated_rig(load_rig(rig), analysis)
    folder = VisitFolder(out or _dated_folder("demo"))
    identity = identity_from_folders(folder.path) or ("demo", "01")
    showing = {"window": window, "sound": window, "prepare": prepare, "seconds": seconds}
    plan = plan_presenting(imitated, settings, analysis, identity, seed, **showing)
    job = plan.job
    job.faults, job.background, job.is_demo = possible_faults(faults, imitated), background, True
    job.address = Address.choose(port, tablet)
    return _recording(plan, folder)


def imitated_rig(rig: Rig, analysis: Analysis) -> Rig:
    """Any rig, with a simulated child and tracker in place of its equipment."""
    table = rig.model_dump()
    # Stream names of its own, so that two demos at once do not hear each other.
    name = f"toddlerp-demo-{secrets.token_hex(3)}"
    table["eeg"]["stream"], table["markers"] = f"{name}-EEG", {"stream": f"{name}-Task"}
    table["gaze"] = {"source": "tobii", "stream": f"{name}-Gaze"}
    own_screen = {key: value for key, value in table["screen"].items() if value}
    table["screen"] = load_rig("simulated").screen.model_dump() | own_screen
    return simulated_rig(Rig.model_validate(table), analysis)


def start_timing(
    out: Path | None, *, rig: Rig, light: str | None, sound: str | None, repeats: int
) -> Visit:
    """Start recording flashes and clicks, with a sensor on the channels named."""
    if not (light or sound):
        raise UserError(
            "Name the channel of a photodiode with --light, or of an audio cable with "
            "--sound, as in --light P8 or --light DIN1."
        )
    rig.require("timing", "eeg.stream", "markers.stream", *_SCREEN)
    rig = rig.model_copy(update={"gaze": None, "net_station": None})
    counts = TimingSettings(flashes=repeats * bool(light), clicks=repeats * bool(sound))
    protocol = Protocol(order=("timing",), timing=counts)
    plan = plan_presenting(rig, protocol, load_analysis("fasterp"), ("timing", ""), None)
    plan.job.channels = tuple(name for name in (light, sound) if name and not DIN.fullmatch(name))
    plan.is_analysed, plan.lock = False, lock_rig(rig)
    return _recording(plan, VisitFolder(out or _dated_folder("timing")))


def start_check(out: Path, *, rig: str, protocol: str | None, wait_s: float) -> Visit:
    """Start the preflight alone. Its events are the findings."""
    the_rig, (settings, analysis) = load_rig(rig), load_protocol(protocol or "fasterp")
    the_rig.require("check", "eeg.stream", "markers.stream")
    the_rig = simulated_rig(the_rig, analysis) if the_rig.eeg.simulated else the_rig
    the_rig = the_rig.model_copy(update={"eeg": the_rig.eeg.model_copy(update={"wait_s": wait_s})})
    presents = the_rig.screen.width_cm and the_rig.screen.height_cm  # else it is for `monitor`
    library = Library.of(settings)
    # With a file missing, the screen and the speaker can still be tried on the built-in stimuli.
    shown = Protocol() if library.problems else settings
    plan = plan_presenting(the_rig, shown, analysis, ("check", ""), 0)
    plan.findings = list(check_stimuli(settings, library)) if presents or protocol else []
    plan.findings += check_laptop(out)
    job = plan.job
    job.disk_folder, job.channels = out, analysis.channels if protocol else ()
    job.showing, job.listen_s = job.showing if presents else None, _CHECK_LISTEN_S
    if presents:
        plan.lock = lock_rig(the_rig)
    return Visit(partial(check_rig, plan))


def start_devices(*, rig: str, faults: Sequence[str], seed: int, background: Path | None) -> Visit:
    """Start imitating a rig's amplifier, for another command to find."""
    the_rig = load_rig(rig)
    the_rig.require("simulate-devices", "eeg.stream", "markers.stream")
    settings = RunRecord(
        subject="",
        session="",
        simulated=True,
        seed=seed,
        rig=the_rig,
        analysis=load_analysis("fasterp"),
    )
    job = Job(settings=settings, faults=possible_faults(faults, the_rig), background=background)
    return Visit(partial(imitate_devices, job))


def _recording(plan: Plan, folder: VisitFolder) -> Visit:
    lsl_config.users_config()
    job = plan.job
    if not (job.is_demo or job.wait_at_checks):  # which repeats this check with the others
        plan.findings += check_laptop(folder.path)
    job.study = study_settings.study_of(folder.path)
    try:
        job.may_unblind = bool(job.study and study_settings.Study.of(job.study).show_conditions)
    except UserError as error:
        plan.warnings.append(f"{error} The visit goes on, blind to the conditions.")
    return Visit(partial(record_run, plan, folder))


def _dated_folder(command: str) -> Path:
    return Path(f"toddlerp-{command}", f"{datetime.now():%Y-%m-%d-%H%M%S}")
