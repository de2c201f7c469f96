"""All that a program can rely on, as lines of text."""

import dataclasses
import inspect
from typing import get_args, get_origin

import typer.main
from pydantic import BaseModel

import toddlerp
from toddlerp.cli.main import app


def settings_keys(annotation, path=()):
    """Each setting's place, with NAME for a name that the user chooses."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for key, field in annotation.model_fields.items():
            inner = [] if key == "parts" else list(settings_keys(field.annotation, (*path, key)))
            yield from inner or [".".join((*path, key))]
    else:
        inner_path = (*path, "NAME") if get_origin(annotation) is dict else path
        for argument in get_args(annotation):
            yield from settings_keys(argument, inner_path)


def _options(command, name):
    for parameter in command.params:
        shown = "required" if parameter.required else f"= {parameter.default}"
        yield f"{name} {' '.join(parameter.opts)} {shown}"
    for word, inner in getattr(command, "commands", {}).items():
        yield from _options(inner, f"{name} {word}")


def _names():
    for name in toddlerp.__all__:
        yield name
        if inspect.isfunction(value := getattr(toddlerp, name)):
            signature = inspect.signature(value)
            for place, each in enumerate(signature.parameters.values()):
                where = "by name" if each.kind == each.KEYWORD_ONLY else f"at {place}"
                yield f"{name}({each.name}) {where} = {each.default!r}"
            value = signature.return_annotation
        if dataclasses.is_dataclass(value):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(value))


def interface(*settings_models):
    keys = (f"{model.__name__} {key}" for model in settings_models for key in settings_keys(model))
    return [*_options(typer.main.get_command(app), "toddlerp"), *_names(), *keys]
