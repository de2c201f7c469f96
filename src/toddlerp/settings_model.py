"""What rigs, protocols and analyses have in common."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

# Strict, so that `true` is never read as 1.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, Field(strict=True, ge=0)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


def _ascending(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] >= span[1]:
        raise ValueError("the first number must be less than the second")
    return span


def _distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    if not names:
        raise ValueError("list at least one")
    folded = [name.casefold() for name in names]
    for name in names:
        if folded.count(name.casefold()) > 1:
            raise ValueError(f"'{name}' is listed twice")
    return names


Distinct = AfterValidator(_distinct)
Span = Annotated[tuple[Number, Number], AfterValidator(_ascending)]
Names = Annotated[tuple[Name, ...], Distinct]


class Section(BaseModel):
    """One table of a settings file. An unknown key is an error, never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class SettingsFile(Section):
    """The top level of a settings file."""

    format_version: Literal[1] = 1
