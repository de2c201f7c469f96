"""What a lab has decided about a visit since it was recorded: exclusions, ICA and coded looks."""

from typing import TYPE_CHECKING

from toddlerp.files.text import blaming
from toddlerp.offline.ica.decomposition import Decomposition
from toddlerp.offline.ica.removal import remove_components
from toddlerp.offline.scoring.coded_looks import apply_looks
from toddlerp.offline.scoring.exclusions import apply_exclusions

if TYPE_CHECKING:
    from toddlerp.offline.scoring.visit_trials import VisitTrials


def edit(found: "VisitTrials", ica: Decomposition | None) -> None:
    """Exclusions come first, so that an excluded channel spreads into no other through ICA."""
    visit, analysis = found.visit, found.analysis
    grids = {name: part.grid(found.rate_hz) for name, part in analysis.all_parts.items()}
    found.trials, exclusion_notes = apply_exclusions(visit, found.trials, grids)
    found.trials, look_notes = apply_looks(visit, found.trials, analysis)
    found.notes = [*found.notes, *exclusion_notes, *look_notes]
    if ica:
        with blaming(visit.folder):
            remove_components(found.trials, analysis, ica)
        found.ica = ica.sentence
