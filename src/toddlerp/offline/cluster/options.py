"""Checking a test's options."""

import math
from collections.abc import Sequence
from numbers import Integral

from toddlerp.errors import UserError
from toddlerp.offline.cluster.inputs.visit import TIME, Domain
from toddlerp.offline.cluster.permutation import Method


def check_method(method: Method) -> None:
    for option, value, least in (
        ("--permutations", method.permutations, 2),
        ("--min-neighbours", method.min_neighbours, 0),
        ("--seed", method.seed, 0),
        ("--workers", method.workers, 1),
    ):
        if not isinstance(value, Integral) or int(value) < least:
            raise UserError(f"{option} is {value!r}. Give a whole number, {least} or more.")
    if not 0 < method.threshold_p < 1:
        raise UserError(f"--threshold-p is {method.threshold_p}. Give a number between 0 and 1.")
    if method.tfce and (method.min_neighbours or method.threshold_p != Method.threshold_p):
        raise UserError(
            "--tfce has no threshold, so --threshold-p and --min-neighbours do not apply. Drop "
            "them, or drop --tfce."
        )


def check_names(
    contrast: Sequence[str],
    group_by: str | None,
    condition: str | None,
    groups: Sequence[str] | None,
    channels: Sequence[str] | None,
) -> None:
    for option, pair in (("--contrast", contrast), ("--groups", groups or contrast)):
        if isinstance(pair, str) or len(pair) != 2 or pair[0] == pair[1]:
            raise UserError(f"{option} is {pair!r}. Give two different names.")
        if not all(isinstance(name, str) for name in pair):
            raise UserError(f"{option} is {pair!r}. Give the names as text.")
    if (condition or groups) and not group_by:
        raise UserError(
            f"{'--condition' if condition else '--groups'} is for comparing groups. Add --group-by "
            "with the column that holds them."
        )
    if condition and groups:
        raise UserError(
            "With --condition, --contrast names the groups. Drop --groups; or drop --condition, "
            "and name two conditions in --contrast."
        )
    if channels is not None and (isinstance(channels, str) or not channels):
        raise UserError(f"--channels is {channels!r}. Give a list of one or more names.")


def limits_for(
    domain: Domain, window_ms: Sequence[float] | None, band_hz: Sequence[float] | None
) -> Sequence[float] | None:
    limits, other = (window_ms, band_hz) if domain is TIME else (band_hz, window_ms)
    if other is not None:
        raise UserError(f"This test runs over {domain.name}. Narrow it with {domain.option}.")
    if limits is not None and not (
        len(limits) == 2 and limits[0] < limits[1] and all(map(math.isfinite, limits))
    ):
        raise UserError(f"{domain.option} is {tuple(limits)}. Give two numbers, the lesser first.")
    return limits
