"""Small recordings and settings with known contents."""

import secrets

import numpy as np
import pandas as pd

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.recordings.recording import EegLayout, EegSamples

ANALYSIS_TOML = """
[conditions]
flash = [1]
[filter]
mains_hz = 50
[[measures]]
name = "P1"
conditions = ["flash"]
channels = ["Oz"]
window_ms = [100, 200]
polarity = "positive"
scores = ["mean_amplitude", "peak_latency"]
"""


def analysis(measure=None, **sections):
    p1 = {"name": "P1", "conditions": ["flash"], "channels": ["Oz"], "window_ms": [100, 200]}
    measures = [p1 | {"polarity": "positive"} | (measure or {})]
    return Analysis.model_validate({"conditions": {"flash": [1]}, "measures": measures} | sections)


def bump_uv(times_s, peak_s=0.15, width_s=0.02, height_uv=20):
    return height_uv * np.exp(-0.5 * ((times_s - peak_s) / width_s) ** 2)


def evoked_uv(times_s, onsets_s, seed=0, noise_uv=5):
    """(samples, 2): a bump after each onset at Oz, and noise alone at Cz."""
    values_uv = np.random.default_rng(seed).normal(0, noise_uv, (len(times_s), 2))
    for onset_s in onsets_s:
        near = slice(*np.searchsorted(times_s, [onset_s - 1, onset_s + 1]))
        values_uv[near, 0] += bump_uv(times_s[near] - onset_s)
    return values_uv


def eeg_samples(values_uv, stamps_s, rate_hz=250.0):
    return EegSamples(EegLayout(("Oz", "Cz"), rate_hz), values_uv, stamps_s, stamps_s)


def sample_table(seconds=14, seed=0):
    """250 Hz, with code 1 at every whole second from 1."""
    times_s = np.arange(seconds * 250) / 250
    onsets = np.arange(250, len(times_s) - 249, 250)
    table = pd.DataFrame(evoked_uv(times_s, times_s[onsets], seed).round(3), columns=["Oz", "Cz"])
    table.insert(0, "timestamps", (1000 + times_s).round(3))
    table["Marker0"] = np.isin(np.arange(len(times_s)), onsets).astype(int)
    return table


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def write_samples(path, **options):
    return write(path, sample_table(**options).to_csv(index=False, lineterminator="\n"))


def stream_name():
    """One that no test running beside this one has."""
    return f"test-{secrets.token_hex(4)}"


def write_rig(folder, name, eeg="", rest=""):
    text = f'[eeg]\nstream = "{name}-EEG"\n{eeg}\n[markers]\nstream = "{name}-Markers"\n{rest}'
    return write(folder / f"{name}.toml", text)


def stream_xml(name, kind, labels, rate_hz, value_format="float32", unit="uV"):
    channels = "".join(
        f"<channel><label>{label}</label><unit>{unit}</unit></channel>" for label in labels
    )
    return (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(labels)}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{value_format}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )


def assert_same_scores(found, expected, tolerance=1e-3):
    """The same trial counts, and each SME and value within a share of the SME."""
    found, expected = (
        t if isinstance(t, pd.DataFrame) else pd.read_csv(t) for t in (found, expected)
    )
    exact = ["condition", "measure", "score", "n_presented", "n_kept"]
    assert found[exact].to_dict("records") == expected[exact].to_dict("records")
    assert expected.sme.notna().any(), "there is nothing to compare"
    np.testing.assert_allclose(found.sme, expected.sme, rtol=tolerance, atol=1e-9)
    allowed = tolerance * expected.sme.fillna(1) + 1e-9
    assert found.value.isna().equals(expected.value.isna())
    assert not ((found.value - expected.value).abs() > allowed).any()
