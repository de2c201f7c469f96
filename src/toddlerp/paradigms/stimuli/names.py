"""The names of the built-in stimuli. OpenMoji's animals and objects go by their Unicode names."""

import re
from pathlib import Path

EXPRESSIONS = ("neutral", "happy", "fearful")
FACE = re.compile(rf"({'|'.join(EXPRESSIONS)}) face ([1-4])")
CHECKERBOARD = re.compile(r"checkerboard ([1-9]\d{0,2})x([1-9]\d{0,2})( reversed)?")
SHAPE = re.compile(r"(square|disc|ring|hill) #([0-9a-f]{6})")
TONE = re.compile(r"(?:tone ([1-9]\d{1,3}) Hz|noise) ([1-9]\d{1,3}) ms")

ANIMALS = (
    *("ant", "baby chick", "badger", "bactrian camel", "bird", "blowfish", "bug", "butterfly"),
    *("cat", "chipmunk", "cow", "crab", "crocodile", "deer", "dog", "dolphin", "duck"),
    *("elephant", "fish", "flamingo", "giraffe face", "goat", "hedgehog", "hippopotamus"),
    *("honeybee", "horse", "kangaroo", "lady beetle", "leopard", "lizard", "llama", "lobster"),
    *("monkey", "octopus", "otter", "owl", "parrot", "peacock", "penguin", "pig", "rabbit"),
    *("rooster", "sauropod", "sheep", "snail", "spouting whale", "swan", "tiger"),
    *("tropical fish", "turtle"),
)
FIXATIONS = (
    *("balloon", "red apple", "strawberry", "sunflower", "wrapped present", "lollipop"),
    *("basketball and hoop", "watermelon", "artist palette", "tangerine"),
)
ATTENTION_GETTERS = ("rainbow", "glowing star", "rocket", "party popper", "ferris wheel")
SCENERY = (
    *("sun with face", "cloud", "deciduous tree", "tulip", "blossom", "herb", "spiral shell"),
    *(
        "automobile",
        "steam locomotive",
        "soccer ball",
        "teddy bear",
        "airplane",
        "multiple musical notes",
    ),
)

JINGLES = ("jingle 1", "jingle 2", "jingle 3", "jingle 4")
TUNES = ("music", "tune 1", "tune 2", "tune 3")
BEEP, CLICK = "tone 1000 Hz 100 ms", "click"

CARTOONS = tuple(f"cartoon {number}" for number in range(1, 13))
ANIMATION_SECONDS = dict.fromkeys(CARTOONS, 5.0) | dict.fromkeys(
    ("singing faces", "toys", "aquarium"), 60.0
)

SUFFIXES = {
    "picture": (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp"),
    "sound": (".wav", ".flac", ".mp3", ".ogg", ".m4a", ".aiff"),
    "video": (".mp4", ".mov", ".mkv", ".avi", ".webm", ".m4v", ".wmv", ".mpg"),
}
CONTACT_SHEET = "_contact_sheet.png"
_AS_TYPED = str.maketrans({"\\": "/", "\n": "/n", "\t": "/t"})


def faces(expression: str) -> tuple[str, ...]:
    return tuple(f"{expression} face {number}" for number in range(1, 5))


def checkerboard(columns: int, rows: int, reverse: bool = False) -> str:
    return f"checkerboard {columns}x{rows}" + (" reversed" if reverse else "")


def shape(kind: str, colour: tuple[int, int, int]) -> str:
    return f"{kind} #{bytes(colour).hex()}"


def is_built_in(name: str, kind: str) -> bool:
    if kind == "video":
        return name in ANIMATION_SECONDS
    if kind == "sound":
        return name in (*JINGLES, *TUNES, CLICK) or bool(TONE.fullmatch(name))
    drawn = any(pattern.fullmatch(name) for pattern in (FACE, CHECKERBOARD, SHAPE))
    return drawn or name in (*ANIMALS, *FIXATIONS, *ATTENTION_GETTERS, *SCENERY)


def files_in(folder: Path, kind: str) -> list[Path]:
    return sorted(
        path
        for path in folder.iterdir()
        if path.suffix.lower() in SUFFIXES[kind]
        and path.name[0] != "."
        and path.name != CONTACT_SHEET
    )


def whole_path(name: str, folder: Path) -> Path:
    """A file that a protocol names. In a lab's own task, TOML took \\n and \\t for escapes."""
    return (folder / name.translate(_AS_TYPED)).resolve()


def locate(name: str, kind: str, folder: Path) -> list[str]:
    """A built-in name as it is, a file's whole path, or those of a folder's files.

    What is missing keeps its path, so that the preflight can name it with all the others.
    """
    if is_built_in(name, kind):
        return [name]
    path = whole_path(name, folder)
    return [str(file) for file in (path.is_dir() and files_in(path, kind)) or [path]]
