"""What the page needs to draw the child's screen: the latest scene, and its pictures, small."""

import io
import math
import threading
import time
from collections.abc import Callable
from typing import Any

from toddlerp.errors import UserError

_PERIOD_S, _PATIENCE_S = 0.1, 0.6
_PICTURE_PX = 400


class Mirror:
    """The presenter describes a frame only when it is asked, so a closed page costs it nothing.

    However many pages are open, it is asked at most ten times a second.
    """

    def __init__(self, ask: Callable[[], None]) -> None:
        self._ask, self._asked_s = ask, -math.inf
        self._news = threading.Condition()
        self._scene: dict[str, Any] | None = None
        self._pictures: dict[str, bytes | None] = {}  # of all that have been shown

    def take(self, scene: dict[str, Any]) -> None:
        with self._news:
            self._scene = scene
            for name, *_ in scene["pictures"]:
                self._pictures.setdefault(name, None)
            self._news.notify_all()

    def next_scene(self) -> dict[str, Any] | None:
        """A scene newer than this call; None if the presenter gives none."""
        with self._news:
            last = self._scene

            def is_new() -> bool:
                return self._scene is not last

            if not self._news.wait_for(is_new, self._asked_s + _PERIOD_S - time.monotonic()):
                if time.monotonic() - self._asked_s > _PERIOD_S / 2:  # else another page just has
                    self._asked_s = time.monotonic()
                    self._ask()
                self._news.wait_for(is_new, _PATIENCE_S)
            return self._scene if is_new() else None

    def picture(self, name: str) -> bytes | None:
        """As a PNG. Only what the child has been shown can be asked for."""
        if name in self._pictures and self._pictures[name] is None:
            try:
                from toddlerp.paradigms.stimuli.pictures import load_picture

                image = load_picture(name, _PICTURE_PX)
            except (UserError, ModuleNotFoundError):  # a visit with no window needs no Pillow
                return None
            image.thumbnail((_PICTURE_PX, _PICTURE_PX))
            image.save(content := io.BytesIO(), "PNG", compress_level=1)
            self._pictures[name] = content.getvalue()
        return self._pictures.get(name)
