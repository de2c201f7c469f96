import pytest

from tests.support.builders import write
from tests.support.studies import STUDY_ANALYSIS, write_epochs_study
from toddlerp import analyze


@pytest.fixture(scope="session")
def analysed(tmp_path_factory):
    """The output of `analyze` for five children. Tests only read it."""
    folder = tmp_path_factory.mktemp("analysed")
    settings = write(folder / "analysis.toml", STUDY_ANALYSIS)
    return analyze(
        write_epochs_study(folder / "study"), analysis=settings, out=folder / "out", workers=1
    )
