import io

from PIL import Image

from toddlerp.visit.page.mirror import Mirror


def test_a_frame_is_described_only_when_asked_for_and_only_its_pictures_are_served(tmp_path):
    shown, other = (str(tmp_path / name) for name in ("shown.png", "other.png"))
    for path in (shown, other):
        Image.new("RGB", (1600, 800), "red").save(path)
    scenes = [{"pictures": [(shown, 17, 17)]}]
    mirror = Mirror(lambda: scenes and mirror.take(scenes.pop()))
    assert mirror.picture(shown) is None
    assert mirror.next_scene() == {"pictures": [(shown, 17, 17)]}
    assert Image.open(io.BytesIO(mirror.picture(shown))).size == (400, 200)
    assert mirror.picture(other) is None
    assert mirror.next_scene() is None  # an old frame never passes for the present one
