"""How many trials the next study needs, and the SME at which a visit may stop."""

import json
from collections.abc import Iterator, Sequence

import numpy as np

from toddlerp.offline.reliability.statistics.cautions import with_notes
from toddlerp.offline.reliability.statistics.data_quality import Row
from toddlerp.offline.reliability.statistics.dependability import Components

_LEAST_NOISE_KEPT = 0.9


def dropout_note(components: Components, n_trials: int) -> str:
    """Said beside a point of a curve that has lost its noisier children, and so is too high."""
    noise, has_enough = components.counts * components.errors, components.counts >= n_trials
    remain = has_enough & components.included
    if not remain.any() or noise[remain].mean() >= _LEAST_NOISE_KEPT * noise.mean():
        return ""
    who = f"{remain.sum()} of {len(noise)} children, the quieter ones,"
    return f"too high: only {who} had {n_trials} trials"


def planned(level: float, components: Components, curve: Sequence[Row]) -> Row:
    """A row of plan.csv. ``curve`` is the split-half reliability at each count."""
    trials, lower, upper = components.trials_for(level)
    found: Row = {"reliability": level, "n_subjects": components.n_children}
    found["trials_lower"] = int(lower) if np.isfinite(lower) else None
    if not np.isfinite(upper):
        # Half of all studies of pure noise show some variance between children.
        unsure = "these children may not differ at all, so no number of trials is sure to be enough"
        why = unsure if np.isfinite(lower) else "too few children, or no noise, for an interval"
        return found | {"sme_target": np.nan, "note": components.note or why}
    first = next((row["n_trials"] for row in curve if row["estimate"] >= level), None)
    doubt = f"the curve is {why}" if first and (why := dropout_note(components, first)) else ""
    caution = components.caution
    return found | {
        "trials_observed": None if doubt else first,
        "trials_by_dependability": int(trials),
        "trials_by_sme": int(trials),
        "trials_upper": int(upper),
        "sme_target": components.sme_for(level),
        "note": with_notes(doubt if first else "no count reached it", caution),
    }


def targets_toml(plans: Sequence[Row], level: float) -> Iterator[str]:
    """From the plans for one level, in one sample."""
    yield (
        f"# The SME that would give a reliability of {level:g} among children like these (the "
        "first\n# session, all groups). Add the targets that you want to an analysis file, for the "
        "monitor.\n"
    )
    for row in plans:
        if row["score"] == "dtw_direction":
            continue
        keys = "measure", "condition", "score"
        names = {key: json.dumps(row[key], ensure_ascii=False) for key in keys}
        if np.isnan(row["sme_target"]):
            yield f"\n# No target for {', '.join(names.values())}: {row['note']}.\n"
            continue
        yield "\n[[targets]]\n" + "".join(f"{key} = {name}\n" for key, name in names.items())
        yield (
            f"sme = {row['sme_target']:.4g}  # about {row['trials_by_sme']} kept trials (95% "
            f"interval {row['trials_lower']} to {row['trials_upper']}); from {row['n_subjects']} "
            "children\n"
        )
