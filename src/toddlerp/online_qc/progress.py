"""Whether trials are advancing, and if they are not, why."""

from collections.abc import Iterator

from toddlerp.online_qc.advice import RECENT_TRIALS, Advice
from toddlerp.online_qc.attention import Attention
from toddlerp.online_qc.task_state import TaskState

AWAY_S, STUCK_S = 8.0, 10.0
_LATE_GAZE_S = 0.5
_URGENT = RECENT_TRIALS - 0.5


def hold_ups(
    task: TaskState, attention: Attention, start_s: float, now_s: float, is_presenting: bool
) -> Iterator[Advice]:
    """``is_presenting`` says that another program is giving trials."""
    stuck_s = now_s - task.waiting_since_s if task.waiting_since_s is not None else 0.0
    if task.by_hand:
        if stuck_s >= STUCK_S:
            text = "No trial is starting: hold Space, or the page's button, while the child looks."
            yield Advice("no_trials", text, _URGENT)
    elif attention.is_expected and not attention.has_gaze:
        if now_s - start_s >= STUCK_S:
            text = "The gaze stream has sent nothing: check the tracker, or gate by hand."
            yield Advice("no_gaze", text, _URGENT)
    elif not attention.has_gaze or not (task.wants_a_look or is_presenting):
        return
    elif now_s - max(attention.last_look_s, start_s) >= AWAY_S:
        text = (
            "The child is looking away, or the tracker has lost the eyes: try an attention "
            "getter or a break."
        )
        yield Advice("away", text, _URGENT)
    elif stuck_s >= STUCK_S:
        cause = (
            "the gaze arrives too late: check the tracker's program and network"
            if now_s - attention.newest_s > _LATE_GAZE_S
            and attention.last_look_s == attention.newest_s
            else "the gaze does not rest on the centre picture: redo the calibration"
        )
        yield Advice(
            "no_trials", f"No trial is starting, because {cause}, or gate by hand.", _URGENT
        )
