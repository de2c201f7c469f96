"""What the reader of a result must know about the children and the test's power."""

import math
from collections import defaultdict

from toddlerp.erp.arrays import Flags
from toddlerp.erp.inclusion import USUAL_LEAST_TRIALS, Inclusion
from toddlerp.errors import UserError, listing
from toddlerp.offline.cluster.comparison import trial_counts
from toddlerp.offline.cluster.inputs.shared_channels import Cap
from toddlerp.offline.cluster.inputs.visit import Visit, in_use
from toddlerp.offline.cluster.permutation import ALPHA, Method
from toddlerp.offline.cluster.sample import Sample

_FEWEST_ADVISED_PERMUTATIONS = 1000


def visit_notes(visits: list[Visit], inclusion: Inclusion) -> list[str]:
    """Visits that shared a fate share a note."""
    left_out, changed = defaultdict(list), defaultdict(list)
    interpolated = []
    for visit in visits:
        if visit.left_out:
            left_out[visit.left_out].append(visit.name)
            continue
        for change in visit.changes:
            changed[change].append(visit.name)
        if visit.interpolated:
            interpolated.append(visit.name)
    notes = [f"Left out {listing(names)}: {reason}." for reason, names in left_out.items()]
    used = in_use(visits)
    for change, names in changed.items():
        whose = "Every visit" if len(set(names)) == len(used) > 2 else listing(names)
        notes.append(f"{whose}: {change}.")
    if interpolated:
        notes.append(
            f"Channels were interpolated for {listing(interpolated)}: see cluster_visits.csv."
        )
    if uncounted := [visit.name for visit in used if trial_counts(visit)[1] is None]:
        notes.append(
            f"The files{'' if len(uncounted) == len(used) else f' of {listing(uncounted)}'} do not "
            "say how many trials were presented, so no one was left out for losing over "
            f"{inclusion.max_rejected:.0%} of them."
        )
    if inclusion.least_trials < USUAL_LEAST_TRIALS:
        notes.append(
            f"Averages of under {USUAL_LEAST_TRIALS} trials may count. {inclusion.sentence}"
        )
    return notes


def cautions(sample: Sample, cap: Cap, links: Flags, method: Method) -> list[str]:
    notes = []
    counts = dict(zip(cap.tested, links.sum(axis=1).tolist(), strict=True))
    if method.min_neighbours > max(counts.values()):
        raise UserError(
            f"--min-neighbours is {method.min_neighbours}, but no channel has more than "
            f"{max(counts.values())}, so no cluster could form. Lower it, or give --neighbours."
        )
    if short := [name for name, count in counts.items() if count < method.min_neighbours]:
        notes.append(f"Too few neighbours to join any cluster: {listing(short)}.")
    elif len(counts) > 1 and (alone := [name for name, count in counts.items() if not count]):
        notes.append(
            f"No neighbour is near or known for {listing(alone)}, so a cluster there stays on one "
            "channel. A montage in the files, or --neighbours, can supply them."
        )

    n_a, n_b = len(sample.a), len(sample.b)
    n_orders = 2**n_a if sample.paired else math.comb(n_a + n_b, n_a)
    if 2 / n_orders >= ALPHA:
        notes.append(
            f"So few children allow only {n_orders} permutations: p cannot fall below about "
            f"{2 / n_orders:.2g}, however large the difference."
        )
    elif method.permutations < min(_FEWEST_ADVISED_PERMUTATIONS, n_orders):
        notes.append(
            f"With {method.permutations} permutations p is rough, and at least "
            f"{2 / method.permutations:.2g}. Use {_FEWEST_ADVISED_PERMUTATIONS} or more."
        )
    return notes
