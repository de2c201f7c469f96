"""A visit's ICA: the decision stored in review, or else a proposal if the analysis asks for one."""

from contextlib import suppress

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.settings.sections import Ica
from toddlerp.errors import UserError, listing
from toddlerp.hardware_configs.rig import Rig
from toddlerp.offline.ica.decomposition import ICA, Decomposition
from toddlerp.offline.scoring.exclusions import visit_exclusions
from toddlerp.offline.scoring.visit_files import own_file, rig_of_run
from toddlerp.offline.scoring.visits import Visit
from toddlerp.recordings.readers.epochs import holds_epochs
from toddlerp.recordings.recording import NoEegError


def ica_to_apply(
    visit: Visit, analysis: Analysis, rig: Rig | None
) -> tuple[Decomposition | None, list[str]]:
    """The components that `analyze` takes out of a visit, if any, and notes."""
    if analysis.ica and not analysis.ica.enabled:
        return None, []
    if stored := Decomposition.stored(own_file(visit, ICA)):
        unseen = [path.name for path in visit.runs.values() if path.name not in stored.runs]
        note = f"ICA was fitted without {listing(unseen)}, and applied there too. Fit it again."
        return stored, [note] * bool(unseen)
    if not analysis.ica:
        return None, []
    from toddlerp.offline.ica.fitting import TooLittleEegError

    try:
        return propose(visit, analysis, rig), []
    except TooLittleEegError as error:
        return None, [f"ICA was refused, and the visit is scored without it. {error}"]


def propose(visit: Visit, analysis: Analysis | None, rig: Rig | None) -> Decomposition:
    """Fit all of a visit's runs together, less what the lab has excluded."""
    # Here, since SciPy's filters are slow to load and most analyses have no ICA.
    from toddlerp.offline.ica.fitting import TooLittleEegError, fit_ica
    from toddlerp.offline.review.traces import RunTraces

    runs = []
    for path in (path for path in visit.runs.values() if path.name not in visit.left_out):
        if holds_epochs(path):
            raise UserError(
                f"{path.name} holds epochs, and ICA needs continuous EEG. Analyse it without [ica]."
            )
        with suppress(NoEegError):
            runs.append(RunTraces(path, rig_of_run(path, rig)))
    if not runs:
        raise TooLittleEegError("ICA needs EEG, and this visit has none.")
    settings = (analysis and analysis.ica) or Ica()
    return fit_ica(
        runs, settings, visit_exclusions(visit)[0], (analysis and analysis.not_scalp) or ()
    )
