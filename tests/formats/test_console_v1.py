"""What the console stored in a study must open in every later release. Never remake the samples."""

from pathlib import Path

from toddlerp.recordings.study.corrections import history_of
from toddlerp.recordings.study.entered import entered_visits
from toddlerp.recordings.study.settings import Study
from toddlerp.visit.page.words import load_words

STUDY = Path(__file__).with_name("v2") / "console"


def test_its_settings_words_corrections_and_visits_without_data_open():
    chosen = {"rig": "simulated", "protocol": "fasterp", "site": "Cape Town"}
    assert Study.of(STUDY) == Study(**chosen, show_conditions=True)
    assert load_words(STUDY)["controls"]["pause"] == "Pausa"
    (correction,) = history_of(STUDY, ("012", "01"))
    assert (correction.was, correction.reason) == (("002", "01"), "Misread the form")
    (visit,) = entered_visits(STUDY)
    assert (visit.subject, visit.facts["no_data"]) == ("012", "The cap was refused")
