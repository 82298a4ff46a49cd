import os

import pytest

from depmgam import files


@pytest.fixture
def hold(monkeypatch):
    """Makes a function of `os` refuse its first calls, as Windows does while a scanner has the file."""
    monkeypatch.setattr(files, "WAITS", (0, 0))

    def install(name, times):
        real, refusals = getattr(os, name), list(range(times))

        def held(*arguments, **options):
            if refusals:
                refusals.pop()
                raise PermissionError(13, "in use by another process")
            return real(*arguments, **options)

        monkeypatch.setattr(os, name, held)

    return install


@pytest.fixture
def file(tmp_path):
    (tmp_path / "work").mkdir()
    (path := tmp_path / "work" / "new").write_text("new")
    return path


def test_a_rename_waits_for_a_held_file_and_replaces_the_old_one(hold, file):
    (target := file.with_name("old")).write_text("old")
    hold("replace", 2)
    files.rename(file, target)
    assert target.read_text() == "new"
    assert not file.exists()


def test_a_file_that_stays_held_is_an_error(hold, file):
    hold("replace", 3)
    with pytest.raises(PermissionError):
        files.rename(file, file.with_name("old"))


@pytest.mark.parametrize("whole_folder", [False, True])
def test_a_removal_waits_for_a_held_file(hold, file, whole_folder):
    hold("unlink", 2)
    files.remove(path := file.parent if whole_folder else file)
    assert not path.exists()
    files.remove(path)


def test_a_work_folder_that_stays_held_is_left(hold, file):
    hold("unlink", 99)
    files.discard(file.parent)
    assert file.exists()
