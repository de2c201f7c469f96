"""The reports' templates. Whatever is put into one is escaped."""

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

_ENVIRONMENT = Environment(
    loader=PackageLoader("toddlerp.offline", "."),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def template(name: str) -> Template:
    """``name`` is a path from the folder of the offline package."""
    return _ENVIRONMENT.get_template(name)
