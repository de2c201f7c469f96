"""`stimuli fetch`: published faces, verified, aligned, masked and made equally light."""

import hashlib
import io
import re
from collections.abc import Callable, Iterator
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from PIL import Image
from PIL.PngImagePlugin import PngInfo

from toddlerp.errors import UserError, cause_of, listing
from toddlerp.files.settings import locate
from toddlerp.files.text import all_or_nothing, read_text, reading, write_bytes, write_text
from toddlerp.paradigms.frames import GREY
from toddlerp.paradigms.stimuli import face_set, importing, names
from toddlerp.paradigms.stimuli.face_set import Photograph

SIZE_PX = (680, 872)  # FastERP's 17 by 21.8 cm
PUPILS_PX = (156 + 300j, 512 + 300j)
PROTOCOLS = ("fasterp", "braintools")
CREDIT_FILE = "CREDIT.txt"
_PATIENCE_S = 30
_DRAWN_FACES = re.compile(r"(?m)^(# Drawings.*\n)?faces = \[.*\]$")


def fetch_faces(
    out: Path, source: str | None, match: bool, say: Callable[[str], None]
) -> list[importing.Imported]:
    """Write the faces, their credit, and protocols that show them into ``out``.

    ``source`` is a copy of the published repository: a folder, or an address. The originals are
    kept in ``out``, so none is fetched twice. A picture that is there is never changed, as a study
    may be showing it.
    """
    found = _found_in(out / "originals")
    if wanted := [each for each in face_set.PHOTOGRAPHS if each not in found]:
        for photograph, content in _obtained(wanted, source or face_set.SOURCE, say):
            write_bytes(out / "originals" / Path(photograph.path).name, content)
            found[photograph] = content
    # As light as the screen around them, so that an onset brings a face and no flash.
    grey = importing.mean_luminance(Image.new("RGBA", (1, 1), GREY))
    pictures = [_aligned(found[each], each) for each in face_set.PHOTOGRAPHS]
    pictures = importing.equally_light(pictures, grey) if match else pictures
    changes = "Aligned on the pupils, masked by an oval" + ", and matched in luminance" * match
    imported = []
    with all_or_nothing():
        for photograph, picture in zip(face_set.PHOTOGRAPHS, pictures, strict=True):
            path = out / f"{photograph.name}.png"
            _store(picture, path, f"{photograph.credit} {face_set.LICENCE} {changes}.")
            imported.append(importing.Imported(path, importing.mean_luminance(picture)))
        write_bytes(out / names.CONTACT_SHEET, _png(importing.contact_sheet(pictures, imported)))
        write_text(out / CREDIT_FILE, _credit(changes))
        for name in PROTOCOLS:
            if not (protocol := out / f"{name}.toml").exists():  # the lab may have edited it
                built_in = read_text(locate("protocol", name)).content
                faces = f'# Photographs: see {CREDIT_FILE}.\nfaces = ["composite"]'
                write_text(protocol, _DRAWN_FACES.sub(faces, built_in))
    return imported


def _obtained(
    wanted: list[Photograph], source: str, say: Callable[[str], None]
) -> Iterator[tuple[Photograph, bytes]]:
    if re.match("https?://", source):
        for number, photograph in enumerate(wanted, start=1):
            say(f"Downloading {number} of {len(wanted)}: {photograph.path}")
            yield photograph, _download(f"{source.rstrip('/')}/{photograph.path}", photograph)
        return
    if not Path(source).is_dir():
        raise UserError(f"{source} is not a folder. Check the path; unpack a ZIP file first.")
    found = _found_in(Path(source))
    if missing := [each.path for each in wanted if each not in found]:
        raise UserError(
            f"{source} has no unchanged copy of: {listing(missing)}. Download them from "
            f"{face_set.SOURCE}/ without opening and saving them."
        )
    yield from ((each, found[each]) for each in wanted)


def _found_in(folder: Path) -> dict[Photograph, bytes]:
    """The photographs anywhere in a folder, known by their contents whatever their names."""
    by_size = {each.n_bytes: each for each in face_set.PHOTOGRAPHS}
    found = {}
    with reading(folder):
        for path in folder.rglob("*"):
            photograph = path.is_file() and by_size.get(path.stat().st_size)
            if photograph and _is_intact(content := path.read_bytes(), photograph):
                found[photograph] = content
    return found


def _is_intact(content: bytes, photograph: Photograph) -> bool:
    return hashlib.sha256(content).hexdigest() == photograph.sha256


def _download(address: str, photograph: Photograph) -> bytes:
    remedy = (
        "Try again when online, or download the repository on another computer and give its "
        "folder: `toddlerp stimuli fetch FOLDER`."
    )
    try:
        with urlopen(address, timeout=_PATIENCE_S) as response:
            content: bytes = response.read(photograph.n_bytes + 1)
    except (OSError, HTTPException, ValueError) as error:
        raise UserError(f"Cannot download {address} ({cause_of(error)}). {remedy}") from error
    if not _is_intact(content, photograph):
        raise UserError(
            f"What came from {address} has the wrong checksum: the download was cut short, or the "
            f"network wants you to sign in. {remedy}"
        )
    return content


def _aligned(content: bytes, photograph: Photograph) -> Image.Image:
    """Turn, scale and shift a face so that its pupils are where every other's are."""
    (left, right), (to_left, to_right) = photograph.pupils_px, PUPILS_PX
    turn = (right - left) / (to_right - to_left)  # multiplying by it turns and scales at once
    shift = left - turn * to_left
    matrix = (turn.real, -turn.imag, shift.real, turn.imag, turn.real, shift.imag)
    with Image.open(io.BytesIO(content)) as original:
        face = original.transform(SIZE_PX, Image.Transform.AFFINE, matrix, Image.Resampling.BICUBIC)
    return importing.in_oval(face.convert("RGBA"), taper=0.22)


def _store(picture: Image.Image, path: Path, credit: str) -> None:
    if not path.exists():
        facts = PngInfo()
        facts.add_text("Copyright", credit)
        write_bytes(path, _png(picture, facts))
    elif not importing.looks_like(picture, path):
        raise UserError(
            f"{path} was edited, or made with other options, and a study may be showing it. "
            "Choose another folder with --out."
        )


def _png(picture: Image.Image, facts: PngInfo | None = None) -> bytes:
    content = io.BytesIO()
    picture.save(content, "PNG", pnginfo=facts, compress_level=1)
    return content.getvalue()


def _credit(changes: str) -> str:
    lines = [
        "Cite these photographs wherever you show them or report a study that used them.\n",
        *(f"{folder}: {credit}" for folder, credit in face_set.CREDITS.items()),
        f"\nLicence: {face_set.LICENCE}",
        f"Changes: {changes}, by toddlerp.",
        f"Source: {face_set.SOURCE}\n\nThe originals' SHA-256:",
        *(f"{each.sha256}  {each.path}" for each in face_set.PHOTOGRAPHS),
    ]
    return "\n".join(lines) + "\n"
