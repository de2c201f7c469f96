r"""Windows paths in TOML, as people paste them.

Between double quotes a backslash starts an escape, so "C:\Users" is an error and "stimuli\faces"
has a form feed. No setting of ours has a use for a control character, so both are read as typed.
"""

import re

_TOKEN = re.compile(
    r"""
    \#.* | '{3}[\s\S]*?'{3} | "{3}[\s\S]*?"{3} | '[^'\n]*'
    | ^[ \t]*\[+[ \t]*(?P<section>\w+)
    | (?P<valid>"(?:[^"\\\n]|\\["\\bfnrt]|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8})*")
      (?=[ \t]*(?:[,\]}\#=.]|$))
    | (?P<invalid>"[^"\n]*")
    """,
    re.VERBOSE | re.MULTILINE,
)
_ESCAPE = re.compile(r"\\(.)")


def with_literal_paths(text: str) -> str:
    """TOML in which the backslashes of each Windows path are escaped."""
    section = ""

    def mended(token: re.Match[str]) -> str:
        nonlocal section
        section = token["section"] or section
        # A lab's own task may show text of several lines.
        is_prose = section == "tasks" and token[0][2:4] != ":\\"
        controls = set("bfr" if is_prose else "bfrnt")
        is_path = token["invalid"] or controls & set(_ESCAPE.findall(token["valid"] or ""))
        return token[0].replace("\\", "\\\\") if is_path else token[0]

    return _TOKEN.sub(mended, text)
