"""What bootstrap.py decides. `.ci/run` has it install for real."""

import ast
import importlib.util
import json
import shutil
import sys
from pathlib import Path

import pytest

from toddlerp.hardware_configs.rig import load_rig

ROOT = Path(__file__).parents[1]


@pytest.fixture
def bootstrap(tmp_path, monkeypatch):
    """A copy in another folder. Its commands are noted and not run, but leave what they would."""
    for name in ("bootstrap.py", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    spec = importlib.util.spec_from_file_location("bootstrap", tmp_path / "bootstrap.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.steps, module.version, module.failing = [], None, ()

    def run(step, *command):
        module.steps.append(step.split()[0])
        if "venv" in command:
            module.version = "3.11"
            module.PYTHON.parent.mkdir(parents=True, exist_ok=True)
            module.PYTHON.with_stem("pip").touch()
        return module.steps[-1] not in module.failing

    module.run = run
    module.about = lambda *_: {"version": module.version}
    module.installed_pythons = lambda version: iter([{"python": sys.executable}])
    return module


def steps(bootstrap, *extras):
    bootstrap.steps.clear()
    bootstrap.install(["present", *extras])
    return list(bootstrap.steps)


def test_it_installs_once(bootstrap):
    assert steps(bootstrap) == ["Making", "Fetching", "Installing"]
    assert steps(bootstrap, "dev") == ["Fetching", "Installing"]
    assert steps(bootstrap) == steps(bootstrap, "dev") == []


@pytest.mark.parametrize("fault", ["3.12", None, "moved"])
def test_a_wrong_environment_is_rebuilt(bootstrap, fault):
    steps(bootstrap)
    if fault == "moved":
        stamp = json.loads(bootstrap.STAMP.read_text("utf-8"))
        bootstrap.STAMP.write_text(json.dumps(stamp | {"folder": "elsewhere"}), "utf-8")
    else:
        bootstrap.version = fault
    assert steps(bootstrap) == ["Rebuilding", "Fetching", "Installing"]


def test_pip_stands_in_for_uv_and_a_failure_is_not_taken_for_an_installation(bootstrap):
    bootstrap.failing = ("Installing", "Trying")
    with pytest.raises(SystemExit, match="installation failed"):
        steps(bootstrap)
    bootstrap.failing = ("Installing",)
    assert steps(bootstrap) == ["Fetching", "Installing", "Trying"]


def test_tobiis_rig_is_valid_under_any_folder(bootstrap, tmp_path):
    folder, rigs = tmp_path / "Zoë O'Neil" / "tobii", []
    bootstrap.run = lambda *command: rigs.append(load_rig(command[-1]))
    bootstrap.prepare_tobii(Path("python"), "2.1", folder)
    assert rigs[0].tobii.folder == str(folder)


def test_the_link_to_the_source_holds_no_accent_of_the_folder(bootstrap):
    link = bootstrap.ENVIRONMENT / "Lib/site-packages/_editable_impl_toddlerp.pth"
    link.parent.mkdir(parents=True)
    link.write_text("C:/Zoë/src", "utf-8")
    steps(bootstrap)
    assert (link.parent / link.read_text("ascii")).resolve() == bootstrap.ROOT / "src"


def test_an_old_python_can_read_it():
    assert ast.parse((ROOT / "bootstrap.py").read_text("utf-8"), feature_version=(3, 8))
