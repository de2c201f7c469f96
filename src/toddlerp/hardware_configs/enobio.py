"""Neuroelectrics' Enobio, as its program NIC streams it."""

RAIL_UV = 400_000.0  # where an unused channel sits


def side_streams(eeg_stream: str) -> dict[str, str]:
    """NIC's echo of the markers is left out: it would count each trial twice."""
    prefix = eeg_stream.removesuffix("-EEG")
    return {"quality": f"{prefix}-Quality", "accelerometer": f"{prefix}-Accelerometer"}
