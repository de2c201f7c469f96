"""What only Windows shows. `.ci/wine` runs these on Linux, in a Windows Python under Wine."""

import sys
from contextlib import contextmanager

import pytest

from toddlerp.files import held

collect_ignore_glob = [] if sys.platform == "win32" else ["test_*.py"]


@pytest.fixture
def in_excel(monkeypatch):
    """Hold a file as Excel does: others may read it, and nothing else."""
    import _winapi

    monkeypatch.setattr(held, "PATIENCE_S", 0.1)

    @contextmanager
    def holding(path, share_reading=1):
        handle = _winapi.CreateFile(
            str(path), _winapi.GENERIC_READ, share_reading, 0, _winapi.OPEN_EXISTING, 0, 0
        )
        try:
            yield
        finally:
            _winapi.CloseHandle(handle)

    return holding
