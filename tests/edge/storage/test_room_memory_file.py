"""Tests the file that holds what a camera has learnt of its room."""

import json
import shutil
from pathlib import Path

import pytest

from upright.core.geometry import Box
from upright.core.room_memory import RememberedPerson, RoomMemory
from upright.daemon.memory_saver import MemorySaver
from upright.storage.room_memory import RoomMemoryFile

VERSION_1 = Path(__file__).with_name("room_memory_v1.json")
MEMORY = RoomMemory(
    1,
    2,
    (RememberedPerson("resting", Box(0, 0, 1, 1)),),
    ((1, 0, 2),),
    (0, 70),
    (3, 0),
    ((10, 20, 30, 40, 50, 60),),
)


@pytest.fixture
def file(tmp_path):
    file = RoomMemoryFile(tmp_path, "den", "camera")
    file.path.parent.mkdir()
    return file


def test_version_1_opens_whole(file):
    shutil.copy(VERSION_1, file.path)
    assert file.load() == MEMORY


@pytest.mark.parametrize("room", ["den", "../up", "é" * 300])
def test_each_room_has_its_own_private_file(tmp_path, room):
    file = RoomMemoryFile(tmp_path, room, "camera")
    assert file.save(MEMORY)
    assert (file.load(), file.path.parent.parent) == (MEMORY, tmp_path)
    assert file.path.stat().st_mode & 0o077 == 0
    assert RoomMemoryFile(tmp_path, "hall", "camera").load() is None


@pytest.mark.parametrize(
    "damage",
    [
        {"heights": [1]},
        {"rests": [1e99, 0]},
        {"views": [[]]},
        {"people": [["flying", [0, 0, 1, 1]]]},
        {"exits": None},
        {"version": "one"},
        "",
        "[" * 100_000,
        "null",
    ],
    ids=lambda damage: str(damage)[:20],
)
def test_a_damaged_file_is_learnt_afresh(file, damage, caplog):
    stored = json.loads(VERSION_1.read_text())
    file.path.write_text(damage if isinstance(damage, str) else json.dumps(stored | damage))
    assert file.load() is None
    assert "learnt afresh" in caplog.text
    assert file.save(MEMORY) and file.load() == MEMORY


def test_a_newer_file_is_left_as_it_is(file):
    file.path.write_text('{"version": 2}')
    assert file.load() is None
    file.save(MEMORY)
    assert file.path.read_text() == '{"version": 2}'


def test_a_failing_disk_is_logged_once(tmp_path, caplog):
    (tmp_path / "room-memory").write_text("")
    file = RoomMemoryFile(tmp_path, "den", "camera")
    assert [file.save(MEMORY), file.save(MEMORY)] == [False, False]
    assert caplog.text.count("is not saved") == 1


def test_a_day_of_changes_is_written_every_five_minutes_and_a_still_day_never(file, monkeypatch):
    writes = []
    monkeypatch.setattr(file, "save", lambda memory: not writes.append(memory))
    saver = MemorySaver(file, 0)
    for t in range(0, 2 * 86400, 5):
        saver.update(RoomMemory(min(t, 86400), 1), t)
        saver.close(None, 5)
    assert 288 <= len(writes) <= 296
