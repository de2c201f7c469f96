import pytest

from toddlerp.offline.cluster import run


@pytest.fixture
def findings_of(tmp_path, monkeypatch):
    """Runs `cluster_test` on tmp_path, and gives what it would have drawn and written."""
    found = []
    monkeypatch.setattr(run, "write_report", lambda findings, *_: found.append(findings))
    monkeypatch.setattr(run, "write_table", lambda *_: None)

    def test(contrast=("face", "house"), path=tmp_path, permutations=200, **options):
        run.cluster_test(path, contrast=contrast, out="", permutations=permutations, **options)
        return found[-1]

    return test
