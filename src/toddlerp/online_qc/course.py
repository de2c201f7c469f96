"""How far the battery has got, and how long the rest will take at this child's pace."""

from collections import Counter, defaultdict
from typing import Any

# Until a task has shown its own pace, a trial is taken to last a second, as a video's count does.
_PRIOR_COUNT = 10


class Course:
    def __init__(self) -> None:
        self._steps: list[tuple[str, int, int]] = []  # each task, and its part of the task's count
        self._step = self._done = 0
        self._last_s: float | None = None  # None while no task is running
        self._spent_s: defaultdict[str, float] = defaultdict(float)
        self._counted: Counter[str] = Counter()

    def add(self, time_s: float, event: dict[str, Any], is_in_task: bool) -> None:
        """Take one of the presenter's events. Looking away slows the pace; a break does not."""
        if "parts" in event:
            self._steps = [
                (n, *part) for n, part in zip(event["order"], event["parts"], strict=True)
            ]
        if not self._steps or "step" not in event:
            return
        if self._last_s is not None and event["step"] == self._step:
            name = self._steps[self._step][0]
            self._spent_s[name] += time_s - self._last_s
            self._counted[name] += event["done"] > self._done  # a skip takes no time for its trials
        self._step, self._done = event["step"], event["done"]
        self._last_s = time_s if is_in_task else None

    def state(self) -> dict[str, Any] | None:
        """None if another program presents, or ours has not begun."""
        steps, left_s = [], 0.0
        for number, (name, start, stop) in enumerate(self._steps):
            pace_s = (self._spent_s[name] + _PRIOR_COUNT) / (self._counted[name] + _PRIOR_COUNT)
            share = float(number < self._step)
            if number == self._step:
                share = min(max(self._done - start, 0) / max(stop - start, 1), 1)
            left_s += (1 - share) * (stop - start) * pace_s
            steps.append({"name": name, "share": round(share, 3), "count": stop - start})
        return (
            {"step": self._step, "steps": steps, "seconds_left": round(left_s)} if steps else None
        )
