"""One mark, as the page sends it and as review.json stores it."""

from pydantic import BaseModel, ConfigDict


class Mark(BaseModel):
    """A row of exclusions.csv, or, if it says ``looking``, of looks.csv."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    run: str = ""  # the recording's name; empty for every run
    trial: int | None = None
    start_s: float | None = None
    end_s: float | None = None
    channel: str = ""
    reason: str = ""
    looking: bool | None = None
