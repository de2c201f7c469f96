"""The result of one preflight check."""

from dataclasses import dataclass
from typing import Literal, Self

Status = Literal["ok", "warning", "failed"]


@dataclass(frozen=True)
class Finding:
    check: str
    status: Status  # a visit does not start after "failed"
    message: str
    remedy: str = ""

    @classmethod
    def of_message(cls, check: str, status: Status, text: str) -> Self:
        """From an error's message, whose last sentence is its remedy."""
        message, _, remedy = text.rpartition(". ")
        return cls(check, status, f"{message}.", remedy) if message else cls(check, status, text)

    @property
    def text(self) -> str:
        return f"{self.message} {self.remedy}".strip()


def fine(check: str, message: str) -> Finding:
    return Finding(check, "ok", message)


def warning(check: str, message: str, remedy: str) -> Finding:
    return Finding(check, "warning", message, remedy)


def failure(check: str, message: str, remedy: str) -> Finding:
    return Finding(check, "failed", message, remedy)
