"""What the page shows of the channels: a map of their health, and a few traces."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from toddlerp.hardware_configs.egi import UNMEASURED_KOHM
from toddlerp.hardware_configs.sites import positions_m
from toddlerp.online_qc.channel_health import ChannelHealth
from toddlerp.online_qc.live_visit import LiveVisit
from toddlerp.online_qc.waves import rounded

_TRACE_S = 4.0
_MOST_TRACES = 8
_SIDE_STALE_S = 5.0
_CENTRE_M = (0.0, 0.015, 0.04)  # of the sphere that fits a head


@cache
def _places(channels: tuple[str, ...]) -> dict[str, list[float]]:
    """Seen from above with the nose up, where 1 is the outline. Unknown labels have none."""
    places = {}
    for name, position_m in positions_m(channels).items():
        right, front, up = np.subtract(position_m, _CENTRE_M)
        across = math.hypot(right, front)
        radius = math.atan2(across, up) / (math.pi / 2) / max(across, 1e-9)
        places[name] = [right * radius, -front * radius]
    furthest = max([1.1, *(math.hypot(*place) for place in places.values())])
    return {name: [round(float(v / furthest), 3) for v in place] for name, place in places.items()}


def channel_states(visit: LiveVisit) -> list[dict[str, Any]]:
    health = visit.health
    if health is None or not health.windows:
        return []
    channels, now = health.layout.channels, health.windows[-1]
    figures = {
        key: rounded(getattr(now, key), digits=1) for key in ("noise_uv", "mains_uv", "offset_mv")
    }
    # The makers' own figures, as they were received.
    for role, key in (("quality", "nic_quality"), ("impedance", "impedance_kohm")):
        time_s, values = visit.sides.get(role, (-math.inf, np.empty(0)))
        if abs(visit.now_s - time_s) < _SIDE_STALE_S:
            figures[key] = rounded(values)
    states = []
    for i, (name, status) in enumerate(zip(channels, health.statuses(), strict=True)):
        own = {key: values[i] for key, values in figures.items() if values and i < len(values)}
        if own.get("impedance_kohm") == UNMEASURED_KOHM:
            del own["impedance_kohm"]
        states.append({"name": name, "status": status, "place": _places(channels).get(name), **own})
    return states


def traces(
    health: ChannelHealth | None, first: Sequence[str], mains_hz: float
) -> list[dict[str, Any]]:
    """The last seconds of a few channels, those in ``first`` before the others."""
    if health is None:
        return []
    channels, rate_hz = health.layout.channels, health.layout.rate_hz
    wanted = dict.fromkeys(
        [*map(health.layout.column, first), *np.flatnonzero(health.judged).tolist()]
    )
    columns = sorted(list(wanted)[:_MOST_TRACES])
    # The mean over one mains cycle takes out the hum, which would hide all else.
    values_uv, cycle = health.recent_uv(columns, _TRACE_S), max(round(rate_hz / mains_hz), 1)
    values_uv = values_uv[len(values_uv) % cycle :].astype(np.float64)
    if not values_uv.size:
        return []
    slow_uv = np.nan_to_num(
        values_uv.reshape(-1, cycle, len(columns)).mean(axis=1), posinf=0, neginf=0
    )
    slow_uv -= np.median(slow_uv, axis=0)
    return [
        {"name": channels[c], "uv": rounded(slow_uv[:, i], digits=0)} for i, c in enumerate(columns)
    ]
