"""The results in words. The test shows that two sides differ, but not where or when."""

from toddlerp.offline.cluster.effect_sizes import Effect
from toddlerp.offline.cluster.findings import SIGN_NAMES, Findings
from toddlerp.offline.cluster.inputs.visit import TIME
from toddlerp.offline.cluster.permutation import ALPHA
from toddlerp.offline.cluster.statistics.joining import (
    TFCE_EXTENT_POWER,
    TFCE_HEIGHT_POWER,
    TFCE_STEP,
)

_NO_PROOF = "This does not show that there is none."


def p_text(p: float) -> str:
    if p < 0.001:
        return "p < .001"
    digits = 4 if p < ALPHA <= round(p, 3) else 3  # never round up onto alpha
    return "p = " + f"{p:.{digits}f}".removeprefix("0")


def method_paragraph(findings: Findings) -> str:
    sample, method, outcome = findings.sample, findings.method, findings.outcome
    first, second = findings.comparison.sides
    data = "ERPs" if findings.domain is TIME else "power spectra (in dB, less the bias of a log)"
    if findings.comparison.groups:
        data += f" for {findings.comparison.subject_matter}"
    who = (
        f"between {first} and {second} in {len(sample.a)} children"
        if sample.paired
        else f"between {first} ({len(sample.a)} children) and {second} ({len(sample.b)} children)"
    )
    statistic = "paired" if sample.paired else "Welch's"
    n_channels = len(findings.cap.tested)
    if method.tfce:
        forming = (
            f"The {statistic} t values were given threshold-free cluster enhancement (E = "
            f"{TFCE_EXTENT_POWER}, H = {TFCE_HEIGHT_POWER}, steps of {TFCE_STEP})."
        )
    else:
        support = (
            f", and at least {method.min_neighbours} of its neighbouring channels did too"
            if method.min_neighbours
            else ""
        )
        forming = (
            f"A place could join a cluster if its {statistic} t passed "
            f"±{outcome.threshold_t:.2f} (two-sided threshold of {method.threshold_p:g} for "
            f"t({sample.degrees_of_freedom}))"
            f"{support}. A cluster's mass was the sum of its t values."
        )
    draws = "all {:,} permutations" if outcome.exact else "{:,} random permutations"
    flipped = (
        " Each p is the larger of that and the one from as many "
        "sign flips of the children about their common mean (a wild bootstrap), which allows for "
        "unequal variances."
    ) * (not sample.paired)
    return (
        f"We compared {data} {who} with a cluster-based permutation test over {n_channels} "
        f"channel{'s' * (n_channels > 1)} and all {findings.domain.plural} from "
        f"{findings.span(0, -1)}. {forming} Each sign was tested against its own largest values "
        f"in {draws.format(outcome.n_permutations)}, and p values were doubled for the two tails."
        f"{flipped} {findings.inclusion.sentence}"
    )


def _outcome(findings: Findings) -> str:
    first, second = findings.comparison.sides
    between = f"between {first} and {second}"
    if findings.comparison.groups:
        between += f" in {findings.comparison.subject_matter}"
    p = p_text(findings.outcome.p)
    if findings.outcome.p < ALPHA:
        return f"There was a significant difference {between} ({p})."
    formed = findings.effects or findings.method.tfce
    return (
        f"The test found no significant difference {between} "
        f"({f'smallest {p}' if formed else 'no cluster formed'})."
    )


def results_paragraph(findings: Findings) -> str:
    if findings.outcome.p >= ALPHA:
        return f"{_outcome(findings)} {_NO_PROOF}"
    leading = [effect for effect in findings.largest if effect.cluster.p < ALPHA]
    return " ".join(
        [
            _outcome(findings),
            *(_description(findings, effect) for effect in leading),
            f"These channels and {findings.domain.plural} describe the data: the test does not "
            "establish where the difference begins or ends. As they were selected from the same "
            "data, the effect sizes are likely to be overestimates.",
        ]
    )


def answer(findings: Findings) -> list[str]:
    """The result's first sentence, and where the effect mostly lies."""
    sample = findings.sample
    n_children = len(sample.a) + (0 if sample.paired else len(sample.b))
    places = [
        f"The largest {SIGN_NAMES[effect.cluster.sign]} cluster ran from "
        f"{findings.span(effect.first_point, effect.last_point)}, over {len(effect.channels)} of "
        f"{len(findings.cap.tested)} channels (d = {effect.d_rectangle:.2f})."
        for effect in findings.largest
        if effect.cluster.p < ALPHA
    ]
    caution = "The test does not establish where it begins or ends." if places else _NO_PROOF
    rest = [*places, caution, f"{n_children} children were included."]
    return [_outcome(findings), " ".join(rest)]


def _description(findings: Findings, effect: Effect) -> str:
    cluster = effect.cluster
    first, second = findings.comparison.sides
    words = ("more positive", "more negative")
    if findings.domain is not TIME:
        words = ("higher", "lower")
    channels = ", ".join(findings.channel_names(effect))
    d = "d_z" if findings.sample.paired else "d"
    return (
        f"The largest {SIGN_NAMES[cluster.sign]} cluster in the observed data (summed t = "
        f"{cluster.mass:.1f}, {p_text(cluster.p)}), in which values were "
        f"{words[cluster.sign < 0]} for {first} than for {second}, extended from "
        f"{findings.span(effect.first_point, effect.last_point)} and included {channels}. "
        f"Cohen's {d} was {effect.d_rectangle:.2f} for the mean over all those channels and "
        f"{findings.domain.plural}, {effect.d_cluster:.2f} for the mean over the cluster itself, "
        f"and {effect.d_max:.2f} at its most extreme ({findings.cap.tested[effect.max_channel]}, "
        f"{findings.at(effect.max_point)} {findings.domain.unit})."
    )
