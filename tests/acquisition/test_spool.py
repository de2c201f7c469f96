"""Disks that fail, hang or vanish under a recording."""

import errno
import os
import sys
import threading

import pytest

from tests.support.commands import wait_for
from toddlerp.acquisition.spool import Spool
from toddlerp.recordings.second_copy import verify


@pytest.fixture
def spool(tmp_path):
    for name in ("study", "spare"):
        (tmp_path / name).mkdir()
    spool = Spool([tmp_path / "study/run-01.xdf", tmp_path / "spare/run-01.xdf"])
    store(spool, b"one ")
    yield spool
    spool.close()


def store(spool, data):
    spool.write(data)
    spool.flush()
    wait_for(lambda: spool.is_done)


def verified(spool):
    spool.close()
    wait_for(lambda: not any(t.name.endswith("(_write_on)") for t in threading.enumerate()))
    return verify(*(c.path for c in spool.copies), {str(c.path) for c in spool.copies if c.trouble})


def on_sync_of(monkeypatch, path, action):
    real, own = os.fsync, path.stat()

    def sync(descriptor):
        return action() if os.path.samestat(os.fstat(descriptor), own) else real(descriptor)

    monkeypatch.setattr(os, "fsync", sync)


def fail():
    raise OSError(errno.EIO, "Input/output error")


def test_one_failed_sync_is_never_forgotten_and_the_file_is_restored(spool, monkeypatch):
    study = spool.copies[0]
    on_sync_of(monkeypatch, study.path, fail)
    wait_for(lambda: study.trouble)
    monkeypatch.undo()
    store(spool, b"two")
    assert study.trouble == "Input/output error"
    kept = verified(spool)
    assert kept.is_whole and "had to be restored" in kept.text
    assert study.path.read_bytes() == b"one two"


def test_a_hung_disk_holds_up_nothing(spool, monkeypatch):
    (study, spare), answers = spool.copies, threading.Event()
    on_sync_of(monkeypatch, study.path, answers.wait)
    try:
        wait_for(lambda: study.trouble)
        store(spool, b"two")
        assert study.trouble == "its disk does not answer"
        assert spare.path.read_bytes() == b"one two"
    finally:
        answers.set()


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be deleted")
def test_a_deleted_file_is_noticed_and_restored(spool):
    spool.copies[0].path.unlink()
    wait_for(lambda: spool.copies[0].trouble == "the file is gone")
    store(spool, b"two")
    assert verified(spool).recording.read_bytes() == b"one two"


def test_with_both_disks_failed_nothing_is_called_whole(spool, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: fail())
    wait_for(lambda: not spool.sound)
    kept = verified(spool)
    assert not kept.is_whole and "may be missing" in kept.text
