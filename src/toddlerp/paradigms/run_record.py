"""The stored settings of a run that toddlerp presents."""

from pathlib import Path

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.errors import UserError
from toddlerp.hardware_configs.rig import Rig
from toddlerp.paradigms.protocol import Protocol
from toddlerp.paradigms.stimuli import names
from toddlerp.paradigms.stimuli.library import Library, checksum, uses_drawn_faces
from toddlerp.paradigms.tasks.order import plan_steps
from toddlerp.recordings.visit_folder import RunRecord


def presented_record(
    rig: Rig,
    protocol: Protocol,
    analysis: Analysis,
    library: Library,
    identity: tuple[str, str],
    seed: int,
) -> RunRecord:
    """The run's record. Refuses missing stimuli, and tasks that cannot be planned."""
    if library.problems:
        raise UserError(" ".join(library.problems))
    tasks = {name: task for name, task, _ in plan_steps(protocol, seed, library.durations_s)}
    for name, task in tasks.items():
        for picture in task.pictures:
            if not (
                names.is_built_in(picture.name, "picture") or picture.name in library.checksums
            ):
                raise UserError(
                    f"The task '{name}' shows '{picture.name}', which is no built-in picture. "
                    "List a file in a setting of the type Pictures."
                )
    # A sound's marker takes the speaker's delay, not the screen's, whatever its code.
    sounds = [
        str(c) for t in tasks.values() for c, each in t.codes.items() if each.marks == "sound"
    ]
    sound = rig.sound.model_copy(
        update={"codes": tuple(dict.fromkeys([*rig.sound.codes, *sounds]))}
    )
    outside = [name for name in tasks if name in protocol.tasks]
    files = filter(None, (protocol.tasks[name].file for name in outside))
    return RunRecord(
        subject=identity[0],
        session=identity[1],
        simulated=rig.eeg.simulated,
        seed=seed,
        rig=rig.model_copy(update={"sound": sound}),
        analysis=analysis,
        protocol=protocol.model_dump(mode="json"),
        task_codes={code: each for name in outside for code, each in tasks[name].codes.items()},
        drawn_faces=uses_drawn_faces(protocol),
        stimuli_sha256=library.checksums | {file: checksum(Path(file)) for file in files},
    )
