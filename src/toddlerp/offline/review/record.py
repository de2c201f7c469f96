"""review.json: who reviewed a visit and when, and what they changed."""

from typing import Literal, Self

from pydantic import BaseModel, Field

from toddlerp.files.records import now_text, read_record, write_record
from toddlerp.offline.review.mark import Mark
from toddlerp.offline.scoring.visit_files import own_file
from toddlerp.offline.scoring.visits import Visit

REVIEW = "review.json"
Action = Literal["mark", "undo", "ica", "finish"]


class Step(BaseModel):
    action: Action
    by: str
    time: str = Field(default_factory=now_text)
    blind: bool  # nobody had yet been shown the conditions or the scores here
    mark: Mark | None = None


class ReviewRecord(BaseModel):
    format_version: Literal[1] = 1
    steps: list[Step] = []

    @classmethod
    def of(cls, visit: Visit) -> Self:
        return read_record(own_file(visit, REVIEW), cls) or cls()

    def add(self, visit: Visit, action: Action, by: str, mark: Mark | None = None) -> None:
        self.steps.append(Step(action=action, by=by, blind=not self.finish, mark=mark))
        write_record(own_file(visit, REVIEW), self)

    @property
    def finish(self) -> Step | None:
        """The first, which ended the blindness for good."""
        return next((step for step in self.steps if step.action == "finish"), None)

    @property
    def standing(self) -> list[Mark]:
        """The marks made here and not undone, oldest first."""
        marks: list[Mark] = []
        for step in self.steps:
            if step.mark and step.action == "mark":
                marks.append(step.mark)
            elif step.mark in marks:
                marks.remove(step.mark)
        return marks

    @property
    def n_unblinded(self) -> int:
        return sum(not step.blind and step.action != "finish" for step in self.steps)

    @property
    def sentence(self) -> str:
        """For a report. Empty if review has not begun."""
        if not (finish := self.finish):
            return "Its review has begun, and is not finished." if self.steps else ""
        later = f" Changes made after that, with the scores in view: {self.n_unblinded}."
        text = f"{finish.by} reviewed it on {finish.time[:10]}, blind to condition."
        return text + later * bool(self.n_unblinded)
