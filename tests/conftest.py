import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from toddlerp.acquisition import lsl_config
from toddlerp.garbage import collect_rarely

# Before any test can touch LSL, whatever the developer's own setting. Child processes inherit it.
os.environ[lsl_config.VARIABLE] = str(lsl_config.LOOPBACK_FILE)
# The tests run side by side, and pools of maths threads would only fight.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Second copies and locks go here, not into the developer's own data folder.
os.environ["TODDLERP_DATA"] = tempfile.mkdtemp(prefix="toddlerp-tests-")
# Nor is the developer's desktop asked to stay awake.
os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = "unix:path=/no/bus"

from tests.support.commands import Commands, wait_for

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"
collect_rarely()  # a virtual screen keeps millions of scenes


def pytest_unconfigure():
    shutil.rmtree(os.environ["TODDLERP_DATA"], ignore_errors=True)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"In CI nothing may be skipped: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the real recordings, ../shared/data, are not here")
    return SHARED_DATA


@pytest.fixture(scope="session")
def infant(shared_data):
    """Three minutes of a real infant's EEG."""
    return shared_data / "children/dev/sub-NORB00080_ses-2_task-EEG_eeg.edf"


@pytest.fixture
def display():
    """The name of a virtual display, which has no other window."""
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1920x1080x24", "-nolisten", "tcp"]
    with subprocess.Popen(
        [*command, "-noreset"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as server:
        yield f":{int(server.stdout.readline())}"
        server.terminate()


@pytest.fixture
def sound_server():
    """The address of a sound server whose speaker can be listened to."""
    if not shutil.which("pulseaudio"):
        pytest.skip("PulseAudio is not installed")
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        socket = Path(folder, "socket")
        modules = [
            f"module-native-protocol-unix socket={socket} auth-anonymous=1",
            "module-null-sink norewinds=1",
        ]
        command = ["pulseaudio", "-n", "--exit-idle-time=-1", "--disable-shm", "--use-pid-file=no"]
        with subprocess.Popen(
            [*command, *(f"--load={module}" for module in modules)],
            env=os.environ | {"HOME": folder, "XDG_RUNTIME_DIR": folder},
            stderr=subprocess.DEVNULL,
        ) as server:
            wait_for(socket.exists, "the sound server")
            yield f"unix:{socket}"
            server.terminate()


@pytest.fixture
def page():
    """A tab in a real browser. A script error on it fails the test."""
    from playwright.sync_api import sync_playwright

    browser_path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser_path:
        pytest.skip("Chromium is not installed")
    only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    quiet = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=browser_path, args=[only_loopback, *quiet]
        )
        tab = browser.new_page(viewport={"width": 1366, "height": 768})
        tab.set_default_timeout(90_000)
        errors = []
        tab.on("pageerror", lambda error: errors.append(error))
        yield tab
        browser.close()
    assert not errors


@pytest.fixture
def commands(tmp_path):
    with Commands(tmp_path) as started:
        yield started
