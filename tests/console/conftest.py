from contextlib import suppress

import psutil
import pytest


@pytest.fixture
def study(tmp_path):
    """A study's folder that does not exist yet. A visit left running in it is ended."""
    yield (folder := tmp_path / "Étude 1")
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.cmdline()[-2:] == ["toddlerp.console.runner", str(folder.resolve())]:
                for member in (process, *process.children(recursive=True)):
                    member.kill()
