"""The operator's words: ours, with a study's translation laid over them."""

import re
from pathlib import Path

from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.files.settings import read_toml

OWN_FILE = Path(__file__).with_name("words.toml")
FILE_NAME = OWN_FILE.name
_BLANK = re.compile(r"\{(\w*)\}")
# Its keys are the English sentences of any message, so a site may add to them.
_OPEN_SECTION = "sentences"
Words = dict[str, dict[str, str]]


def load_words(study: Path | None) -> Words:
    """Each section's words. What a study's words.toml leaves out stays English."""
    words: Words = read_toml(OWN_FILE)
    if study is None or not (path := study / FILE_NAME).is_file():
        return words
    for section, entries in read_toml(path).items():
        if section not in words or not isinstance(entries, dict):
            raise UserError(
                f"In {path}: '{section}' is not a [section] of the words."
                f"{did_you_mean(section, words)} They are: {listing(words)}."
            )
        for key, text in entries.items():
            english = key if section == _OPEN_SECTION else words[section].get(key)
            where = f"In {path}: '{key}' under [{section}]"
            if english is None:
                raise UserError(
                    f"{where} is not one of the words.{did_you_mean(key, words[section])} "
                    "Translate only what follows each = sign."
                )
            if not isinstance(text, str) or not text.strip():
                raise UserError(f"{where} needs a text in quotes. Give one, or remove the line.")
            if set(_BLANK.findall(text)) != set(_BLANK.findall(english)):
                raise UserError(
                    f"{where} must keep the names in braces as they are in English: {english}"
                )
            words[section][key] = text
    return words


def words_to_show(study: Path | None) -> Words:
    """The same, or English with the reason: a slip in a translation must not cost a visit."""
    try:
        return load_words(study)
    except UserError as error:
        return load_words(None) | {"mistake": {"text": str(error)}}
