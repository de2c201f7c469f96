"""`stimuli import`: a lab's pictures, made alike in size and, if wanted, in outline and light."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageChops, ImageDraw, ImageFont, ImageOps

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError, listing
from toddlerp.files.text import reading, writing
from toddlerp.paradigms.stimuli import names
from toddlerp.paradigms.stimuli.pictures import open_picture

_LUMINANCE_OF_RGB = np.array([0.2126, 0.7152, 0.0722])
_THUMBNAIL_PX = (200, 256)
_SHEET_COLUMNS = 6


@dataclass(frozen=True)
class Imported:
    path: Path
    luminance: float  # the mean of what shows, from 0 (black) to 1 (white), in linear light


def import_pictures(
    folder: Path, out: Path, size_px: tuple[int, int], zoom: float, oval: bool, match: bool
) -> list[Imported]:
    """Write each picture as a PNG in ``out``, and a contact sheet beside them."""
    with reading(folder):
        sources = names.files_in(folder, "picture")
    if not sources:
        raise UserError(
            f"{folder} holds no picture. They end in: {listing(names.SUFFIXES['picture'])}."
        )
    stems = Counter(source.stem.casefold() for source in sources)
    if twins := [source.name for source in sources if stems[source.stem.casefold()] > 1]:
        raise UserError(f"These would have the same name as PNG: {listing(twins)}. Rename them.")
    targets = [out / f"{source.stem}.png" for source in sources]
    if taken := [target.name for target in targets if target.exists()]:
        raise UserError(f"{out} already has: {listing(taken)}. Choose another folder with --out.")

    pictures = [_framed(open_picture(source), size_px, zoom, oval) for source in sources]
    pictures = equally_light(pictures) if match else pictures
    imported = [Imported(t, mean_luminance(p)) for t, p in zip(targets, pictures, strict=True)]
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
        for picture, target in zip(pictures, targets, strict=True):
            picture.save(target)
        contact_sheet(pictures, imported).save(out / names.CONTACT_SHEET)
    return imported


def equally_light(pictures: list[Image.Image], luminance: float = 0) -> list[Image.Image]:
    """The pictures at one mean luminance, by default that of them all."""
    wanted = luminance or float(np.mean([mean_luminance(picture) for picture in pictures]))
    return [_with_luminance(picture, wanted) for picture in pictures]


def looks_like(picture: Image.Image, path: Path) -> bool:
    """Whether a file holds this picture, but for the rounding that differs between computers."""
    stored = open_picture(path)
    if stored.size != picture.size:
        return False
    return bool(np.asarray(ImageChops.difference(stored, picture)).mean() < 0.2)


def mean_luminance(picture: Image.Image) -> float:
    light, alpha = _linear(picture)
    return _mean(light, alpha)


def _mean(light: Floats, alpha: Floats) -> float:
    return float((light @ _LUMINANCE_OF_RGB * alpha).sum() / max(alpha.sum(), 1e-9))


def _linear(picture: Image.Image) -> tuple[Floats, Floats]:
    """Light as an sRGB screen gives it, and opacity."""
    values = np.asarray(picture, dtype=np.float32) / 255
    coded = values[..., :3]
    return np.where(coded <= 0.04045, coded / 12.92, ((coded + 0.055) / 1.055) ** 2.4), values[
        ..., 3
    ]


def _with_luminance(picture: Image.Image, wanted: float) -> Image.Image:
    """Change the exposure, which keeps the hues. It is repeated because highlights clip."""
    light, alpha = _linear(picture)
    for _ in range(8):
        light = np.minimum(light * wanted / max(_mean(light, alpha), 1e-6), 1)
    coded = np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)
    return Image.fromarray((np.dstack([coded, alpha]) * 255).round().astype(np.uint8))


def _framed(picture: Image.Image, size_px: tuple[int, int], zoom: float, oval: bool) -> Image.Image:
    framed = ImageOps.fit(picture, size_px, Image.Resampling.LANCZOS, bleed=(1 - 1 / zoom) / 2)
    return in_oval(framed) if oval else framed


def in_oval(picture: Image.Image, taper: float = 0) -> Image.Image:
    """Make all outside the largest oval transparent. A taper narrows it towards the chin."""
    mask = Image.new("L", (4 * picture.width, 4 * picture.height))
    angles = np.linspace(0, 2 * np.pi, 720)
    x, y = np.cos(angles) * (1 - taper * np.sin(angles)), np.sin(angles)
    outline = (np.column_stack([x / x.max(), y]) + 1) / 2 * mask.size
    ImageDraw.Draw(mask).polygon(outline.ravel().tolist(), 255)
    picture.putalpha(ImageChops.darker(mask.reduce(4), picture.getchannel("A")))
    return picture


def contact_sheet(pictures: list[Image.Image], imported: list[Imported]) -> Image.Image:
    width_px, height_px = _THUMBNAIL_PX[0] + 20, _THUMBNAIL_PX[1] + 56
    n_columns = min(len(pictures), _SHEET_COLUMNS)
    size_px = (n_columns * width_px, -(-len(pictures) // n_columns) * height_px)
    sheet = Image.new("RGB", size_px, (128, 128, 128))
    for i, (picture, facts) in enumerate(zip(pictures, imported, strict=True)):
        left, top = i % n_columns * width_px + 10, i // n_columns * height_px + 10
        thumbnail = ImageOps.contain(picture, _THUMBNAIL_PX)
        sheet.paste(thumbnail, (left, top), thumbnail)
        caption = f"{facts.path.name[:26]}\nluminance {facts.luminance:.3f}"
        where = (left, top + _THUMBNAIL_PX[1] + 4)
        ImageDraw.Draw(sheet).text(where, caption, "white", ImageFont.load_default(14))
    return sheet
