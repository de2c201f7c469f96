"""Checks of the stimuli and the screen, made before the child sits down."""

from collections.abc import Iterator, Sequence

from toddlerp.acquisition.findings import Finding, failure, fine, warning
from toddlerp.errors import UserError
from toddlerp.hardware_configs.rig import Rig
from toddlerp.paradigms.devices.screen import NoWindow
from toddlerp.paradigms.protocol import Protocol
from toddlerp.paradigms.stage import Viewing
from toddlerp.paradigms.stimuli.library import Library, uses_drawn_faces
from toddlerp.paradigms.tasks.faults import blaming_task
from toddlerp.paradigms.tasks.order import Step

_WORST_SHAPE_ERROR = 0.03


def check_stimuli(protocol: Protocol, library: Library) -> Iterator[Finding]:
    for problem in library.problems:
        yield Finding.of_message("stimuli", "failed", problem)
    if not library.problems:
        yield fine(
            "stimuli",
            f"All {len(protocol.media())} are ready, {len(library.checksums)} from files.",
        )
    if uses_drawn_faces(protocol):
        yield warning(
            "faces",
            "The faces are drawings, which stand in for the published tasks' photographs.",
            "They give no publishable N290. For a study, get photographs with `toddlerp stimuli "
            "fetch`, and use the protocol that it writes; or use `toddlerp stimuli import`.",
        )


def check_screen(
    screen: NoWindow, rig: Rig, protocol: Protocol, steps: Sequence[Step]
) -> Iterator[Finding]:
    settings = rig.screen
    if not (screen.size_px and settings.width_cm and settings.height_cm):
        return
    width_px, height_px = screen.size_px
    if screen.synced:
        yield fine("screen", f"{width_px} by {height_px} pixels at {screen.refresh_hz:.1f} Hz.")
    else:
        yield warning(
            "screen",
            f"It has no vertical sync, so a timer paces it at {screen.refresh_hz:g} Hz.",
            "Onsets are less exact: for real visits, turn sync on in the graphics driver.",
        )
    if settings.window_px:
        yield warning(
            "sizes",
            "The task runs in a window, so its sizes in cm are not true.",
            "For real visits, remove screen.window_px from the rig.",
        )
    elif (
        abs(width_px / height_px * settings.height_cm / settings.width_cm - 1) > _WORST_SHAPE_ERROR
    ):
        yield warning(
            "sizes",
            f"{width_px} by {height_px} pixels is not the shape of {settings.width_cm:g} by "
            f"{settings.height_cm:g} cm.",
            "Measure the lit area again, check screen.number, and use the native resolution.",
        )
    for name, task in {step.name: step.task for step in steps}.items():
        if any(
            p.width_cm > settings.width_cm or p.height_cm > settings.height_cm
            for p in task.pictures
        ):
            yield failure(
                "sizes",
                f"The pictures of '{name}' are larger than the screen.",
                "Use a larger screen, or smaller sizes in the protocol.",
            )
    if protocol.distance_cm and abs(protocol.distance_cm - settings.distance_cm) > 1:
        yield warning(
            "distance",
            f"The protocol is for {protocol.distance_cm:g} cm, and the rig has "
            f"{settings.distance_cm:g}.",
            "Move the chair and set screen.distance_cm, or the visual angles differ from the "
            "paper's.",
        )


def check_tasks(steps: Sequence[Step], viewing: Viewing) -> Iterator[Finding]:
    """Each task's refusal of this screen."""
    for name, task in {step.name: step.task for step in steps}.items():
        try:
            with blaming_task(name):
                task.check(viewing)
        except UserError as error:
            yield Finding.of_message("tasks", "failed", str(error))
