"""Jobs side by side."""

from pathlib import Path

from tests.support.builders import write
from toddlerp.offline.parallel import run_all


def test_a_relative_path_follows_the_callers_folder_from_one_call_to_the_next(
    tmp_path, monkeypatch
):
    for study in ("first", "second"):
        monkeypatch.chdir(write(tmp_path / study / "visit.txt", study).parent)
        assert run_all(Path.read_text, [(Path("visit.txt"), "utf-8")] * 4, 2) == [study] * 4
