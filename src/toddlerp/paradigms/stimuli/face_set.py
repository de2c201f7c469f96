"""The published photographs that `stimuli fetch` brings: where they are, and whose they are."""

from typing import NamedTuple

SOURCE = (
    "https://raw.githubusercontent.com/debruine/webmorphR.stim/"
    "fa8b78fda2d659bb74ce62fcd99c4407551d2a77"
)
LICENCE = "CC BY 4.0, https://creativecommons.org/licenses/by/4.0/"
_LONDON = (
    "DeBruine, L., & Jones, B. (2017). Face Research Lab London Set (Version 5). figshare. "
    "https://doi.org/10.6084/m9.figshare.5047666.v5"
)
CREDITS = {
    "composite": "DeBruine, L. (2016). Young adult composite faces. figshare. "
    "https://doi.org/10.6084/m9.figshare.4055130.v1",
    "neutral": _LONDON,
    "smiling": _LONDON,
}
NO_FEARFUL_FACES = (
    "We know of no openly licensed fearful faces. For the task 'faces', license a set and bring "
    "it in with `toddlerp stimuli import`."
)


class Photograph(NamedTuple):
    name: str  # of the prepared picture: its folder, then its stem
    path: str  # in the source
    n_bytes: int
    sha256: str
    pupils_px: tuple[complex, complex]  # x + yj from the top left, left one first; model-labelled

    @property
    def credit(self) -> str:
        return CREDITS[self.name.split("/")[0]]


PHOTOGRAPHS = (
    Photograph(
        "composite/f_african",
        "inst/composite/f_african.jpg",
        728307,
        "e1ad93f17f9473ce8914ff0fd544ccb71f60ef8db88883583a3a7fb5b526033a",
        (560 + 624j, 774 + 624j),
    ),
    Photograph(
        "composite/f_easian",
        "inst/composite/f_easian.jpg",
        676846,
        "07064226a438a352639b9e96de322ce7b2712bcc63df6bbb90d4f3ac4d3811a4",
        (569 + 613j, 777 + 613j),
    ),
    Photograph(
        "composite/f_wasian",
        "inst/composite/f_wasian.jpg",
        747962,
        "987e3d42855faee059cc42e7bd36b5117eeaf0282f9e0c9a5a66974311bfa5d9",
        (569 + 609j, 782 + 609j),
    ),
    Photograph(
        "composite/f_white",
        "inst/composite/f_white.jpg",
        742914,
        "a63488e9adcad75ffecb11aeb56fd33aa02bbdfd4a10a2388d34274b478143ba",
        (575 + 601j, 778 + 601j),
    ),
    Photograph(
        "neutral/001_neutral",
        "inst/neutral_front/001_03.jpg",
        441614,
        "bccc0f2594c27555d370988cc186c8706f65c15e2b95e2bf7ace01df3702e709",
        (563 + 633j, 780 + 627j),
    ),
    Photograph(
        "neutral/002_neutral",
        "inst/neutral_front/002_03.jpg",
        328799,
        "1bec350f15da8d51fa8ce324109922029c6154a28a570f2ffde70640c5d9b408",
        (575 + 607j, 806 + 609j),
    ),
    Photograph(
        "smiling/001_smiling",
        "inst/smiling_front/001_08.jpg",
        673297,
        "bd9ef85794d7fb2aaac1b2f231e346a74514d7583376030b760d7fd7b62e537b",
        (557 + 711j, 771 + 691j),
    ),
    Photograph(
        "smiling/002_smiling",
        "inst/smiling_front/002_08.jpg",
        581499,
        "0fee1dff658d385eb581545156f86cd4bb1b87603ec0b1a75c78b535686123e8",
        (559 + 664j, 789 + 668j),
    ),
)
