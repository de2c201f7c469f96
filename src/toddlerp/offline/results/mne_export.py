"""Saving a visit's averages and epochs as MNE's files."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from toddlerp.erp.trials.trial import Trial
from toddlerp.erp.visit_scores import VisitScores
from toddlerp.files.text import writing
from toddlerp.hardware_configs.sites import positions_m
from toddlerp.offline.results.output_folder import FORMAT_VERSION, safe_name
from toddlerp.offline.scoring.visit_trials import VisitTrials
from toddlerp.offline.scoring.whole_scalp import ScalpAverage, WholeScalp, shared_labels

_Averages = dict[str, tuple[WholeScalp, ScalpAverage]]


def save_for_mne(found: VisitTrials, scores: VisitScores, folder: Path, epochs: bool) -> list[Path]:
    """Parts with the same epoch and filter share a file. The first has the visit's plain name."""
    import mne

    files: dict[object, tuple[str, dict[str, Any]]] = {}
    for name, part in found.analysis.all_parts.items():
        if not part.segments:
            stem = found.visit.name + (f"_part-{safe_name(name)}" if files else "")
            key = part.epoch.window_ms, part.filter.band_hz
            files.setdefault(key, (stem, {}))[1][name] = part
    written = []
    for stem, parts in files.values():
        labels = shared_labels([trial for trial in scores.trials if trial.part in parts])
        scalps = [WholeScalp(name, part, scores, labels) for name, part in parts.items()]
        averages = {name: (scalp, each) for scalp in scalps for name, each in scalp.averages()}
        if not any(average.trials for _, average in averages.values()):
            continue
        start_s = scalps[0].part.grid(found.rate_hz).first / found.rate_hz
        with mne.use_log_level("error"), writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            info = _info(found, scalps[0], averages)
            evokeds = [
                mne.EvokedArray(each.values * 1e-6, info, start_s, name, len(each.trials))
                for name, (_, each) in averages.items()
                if each.trials
            ]
            written.append(folder / f"{stem}-ave.fif")
            mne.write_evokeds(written[-1], evokeds, overwrite=True)
            if epochs:
                saved = _epochs(info, averages, start_s).save(
                    folder / f"{stem}-epo.fif", overwrite=True
                )
                written += [folder / Path(path).name for path in saved]
    return written


def _info(found: VisitTrials, first: WholeScalp, averages: _Averages) -> Any:
    import mne

    info = mne.create_info(first.labels, found.rate_hz, "eeg")
    if places := positions_m(first.labels):
        montage = mne.channels.make_dig_montage(places, coord_frame="head")
        info.set_montage(montage, on_missing="ignore")
    is_bad = np.any([each.bad for _, each in averages.values() if each.trials], axis=0)
    info["bads"] = [label for label, bad in zip(first.labels, is_bad, strict=True) if bad]
    info["description"] = json.dumps(
        {
            "format_version": FORMAT_VERSION,
            "subject": found.visit.subject,
            "session": found.visit.session,
            "n_presented": {name: each.n_presented for name, (_, each) in averages.items()},
            "simulated": any(record.simulated for record in found.records),
        }
    )
    if found.cleaned_elsewhere:
        return info
    # MNE sets these only when it filters, and would otherwise take the data for unfiltered.
    highpass, lowpass = first.part.filter.band_hz
    return mne.Info({**info, "highpass": float(highpass), "lowpass": float(lowpass)})


def _epochs(info: Any, averages: _Averages, start_s: float) -> Any:
    """Events are named as in face/face_upright/310, so MNE selects them by condition or code."""
    import mne

    by_id = {id(t): (t, scalp) for scalp, each in averages.values() for t in each.trials}
    kept = sorted(by_id.values(), key=lambda pair: (pair[0].run, pair[0].number))
    n_times = next(each.values.shape[1] for _, each in averages.values() if each.trials)
    values_v = np.empty((len(kept), len(info["ch_names"]), n_times))
    rows, names = [], []
    for index, (trial, scalp) in enumerate(kept):
        values_uv, good = scalp.referenced(trial)
        values_v[index] = values_uv * 1e-6
        rows.append(_metadata(trial, " ".join(np.array(scalp.labels)[~good])))
        conditions = [name for name, codes in scalp.part.conditions.items() if trial.is_in(codes)]
        names.append("/".join(dict.fromkeys([*conditions, trial.code])))
    # MNE separates events with ; and : in its file.
    names = [name.replace(";", ",") for name in names]
    event_id = {name: number for number, name in enumerate(sorted(set(names)), start=1)}
    events = np.array([[index, 0, event_id[name]] for index, name in enumerate(names)])
    return mne.EpochsArray(values_v, info, events, start_s, event_id, metadata=pd.DataFrame(rows))


def _metadata(trial: Trial, bad_channels: str) -> dict[str, object]:
    return {
        "run": trial.run,
        "trial": trial.number,
        "onset_s": trial.onset_s,
        "code": trial.code,
        "looking": trial.looking,
        "bad_channels": bad_channels,
    }
