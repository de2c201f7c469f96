"""What passes between a visit's thread and the program that started it."""

import queue
from dataclasses import replace

from toddlerp.visit.events import Alarm, Event, Progress, Question, VisitState
from toddlerp.visit.messages import Figures, Press


class ClientLink:
    """Nothing here waits for the client, so a slow or stuck one costs the visit nothing."""

    def __init__(self) -> None:
        self.events: queue.SimpleQueue[Event] = queue.SimpleQueue()
        self.presses: queue.SimpleQueue[Press] = queue.SimpleQueue()
        self.wants_to_stop = False
        self.url: str | None = None
        self.progress = Progress(VisitState.CHECKING)  # the latest
        self._asked: Question | None = None
        self._warned: set[str] = set()

    def say(self, text: str) -> None:
        self.events.put(replace(self.progress, text=text))

    def enter(self, state: VisitState) -> None:
        self.progress = replace(self.progress, state=state)
        self.say("")

    def show(self, figures: Figures) -> None:
        self.progress = replace(self.progress, eeg_s=figures.eeg_s, scores=figures.scores)
        self.say(figures.summary)

    def ask_once(self, question: Question) -> None:
        if question != self._asked:
            self._asked = question
            self.events.put(question)

    def warn(self, text: str) -> None:
        self.events.put(Alarm(text))

    def warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self.warn(text)
