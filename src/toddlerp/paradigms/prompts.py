"""Screens that wait for the operator."""

from collections.abc import Callable, Generator, Sequence

from toddlerp.paradigms.frames import Event, Scene
from toddlerp.paradigms.stage import Stage

_DEAF_S = 0.5  # so that a double press cannot pass two screens
Choice = Generator[Scene, None, Event]


def announce(stage: Stage, screen: str, text: str, commands: Sequence[str]) -> None:
    """Record what the operator can do now. The monitor's page shows it from the recording."""
    stage.log("screen", screen=screen, text=text, commands=[*commands, "stop"])


def ask(
    stage: Stage,
    screen: str,
    text: str,
    commands: Sequence[str],
    scene_at: Callable[[float], Scene],
) -> Choice:
    """Show scenes until the operator gives one of the commands, or stops the visit."""
    announce(stage, screen, text, commands)
    start_s = stage.now_s
    while not stage.stopping:
        scene = scene_at(stage.now_s - start_s)
        yield scene._replace(text=f"{scene.text}\n{text}".strip())
        for command in stage.commands:
            # A button on the page names the screen that it was pressed on.
            meant_here = command.get("screen", screen) == screen
            if command["kind"] in commands and meant_here and stage.now_s - start_s >= _DEAF_S:
                return command
    return {"kind": "stop"}
