"""The rules of an output folder, on a few small files."""

import errno
import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from depmgam import DepmWarning, InputError
from depmgam.report import RunFolder
from depmgam.report.storage import replacing
from depmgam.report.storage.folders import write_folder
from depmgam.report.storage.records import write_text
from depmgam.report.storage.stored_run import RUN

OLD = {"estimates.csv": "old", "report.docx": "old", "figures/ssb.png": "old", "figures/stale.png": "old"}
NEW = {"estimates.csv": "new", "figures/ssb.png": "new", "grid.gpkg": "new"}
unix = pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links")


def write(folder, files):
    def fill(stage):
        for name, text in files.items():
            write_text(stage / name, text)
        return {}

    write_folder(folder, RUN, fill)


@pytest.fixture
def folder(tmp_path):
    """An earlier run, to which its user has added two files."""
    write(folder := tmp_path / "run", OLD)
    write_text(folder / "notes.txt", "mine")
    write_text(folder / "figures" / "own.png", "mine")
    return folder


@pytest.fixture
def on_move(monkeypatch):
    """Calls a function before every renaming of a file."""
    replace = os.replace
    monkeypatch.setattr("depmgam.files.WAITS", ())

    def install(before):
        monkeypatch.setattr(
            os, "replace", lambda source, target: (before(source), replace(source, target))[1]
        )

    return install


def test_a_second_run_leaves_no_stale_file_and_keeps_the_users_own(folder, contents):
    write(folder, NEW)
    found = contents(folder)
    assert json.loads(found.pop("run.json"))["files"].keys() == NEW.keys()
    assert found == dict.fromkeys(NEW, b"new") | {"notes.txt": b"mine", "figures/own.png": b"mine"}
    assert not (folder / ".depmgam").exists()


def test_an_edited_report_and_files_in_the_way_are_kept(folder, contents):
    for name in ("report.docx", "grid.gpkg", "grid.gpkg-wal", "tables"):
        write_text(folder / name, "mine")
    with pytest.warns(DepmWarning, match="kept.*report.docx"):
        write(folder, NEW | {"tables/tows.csv": "new"})
    kept = contents(next((folder / "kept").iterdir()))
    assert kept == dict.fromkeys(["report.docx", "grid.gpkg", "grid.gpkg-wal", "tables"], b"mine")
    assert contents(folder)["grid.gpkg"] == b"new"


@pytest.mark.parametrize("name", [*OLD, "run.json", "grid.gpkg"])
def test_a_file_held_open_is_named_and_nothing_changes(folder, contents, on_move, name):
    def refuse(source):
        if source in (folder / name, folder / replacing.NEW / "grid.gpkg"):
            raise PermissionError(errno.EACCES, "used by another process", str(source))

    before = contents(folder)
    on_move(refuse)
    with pytest.raises(PermissionError, match=f"{Path(name).name} is open in another program"):
        write(folder, NEW)
    assert contents(folder) == before


@pytest.mark.filterwarnings("ignore:Your own")
@pytest.mark.parametrize("first_run", [False, True])
def test_a_kill_at_any_move_mixes_nothing_and_is_undone(folder, contents, on_move, tmp_path, first_run):
    write_text(folder / "report.docx", "edited")
    if first_run:
        (folder := tmp_path / "first").mkdir()
    before, states, watched = contents(folder), [], [folder]

    # A copy of the folder between two moves is what a kill would leave.
    def copy(_):
        for each in watched:
            states.append(
                shutil.copytree(each, tmp_path / str(len(states)), ignore=shutil.ignore_patterns("lock"))
            )

    on_move(copy)
    write(folder, NEW)
    assert len(states) > len(NEW)
    watched[:] = [shutil.copytree(states[-1], tmp_path / "killed again while undoing")]
    RunFolder(watched[0])
    watched.clear()
    for state in states:
        assert not {b"old", b"new"} <= set(contents(state).values())
        if "run.json" in contents(state):
            assert contents(state) == before
        RunFolder(state)
        assert contents(state) == before


def test_an_interrupt_among_the_moves_is_undone_at_once(folder, contents, on_move):
    def interrupt(source):
        if source == folder / replacing.NEW / "run.json":
            raise KeyboardInterrupt

    before = contents(folder)
    on_move(interrupt)
    with pytest.raises(KeyboardInterrupt):
        write(folder, NEW)
    assert contents(folder) == before


def test_a_first_write_that_fails_leaves_no_folder(tmp_path):
    with pytest.raises(ZeroDivisionError):
        write_folder(tmp_path / "run", RUN, lambda stage: 1 / 0)
    assert list(tmp_path.iterdir()) == []


def test_a_second_writer_is_turned_away_and_the_first_finishes(folder, contents):
    def fill(stage):
        write_text(stage / "estimates.csv", "first")
        for _ in range(2):
            with pytest.raises(InputError, match="Another process"):
                write(folder, NEW)
        return {}

    write_folder(folder, RUN, fill)
    assert contents(folder)["estimates.csv"] == b"first"


def test_a_file_is_refused_as_the_folder_or_its_parent(tmp_path):
    write_text(tmp_path / "file", "mine")
    for path in (tmp_path / "file", tmp_path / "file" / "run"):
        with pytest.raises(InputError, match="is a file"):
            RunFolder(path)


@pytest.mark.parametrize("name", ["thesis.docx", "estimates.csv", "run.json"])
def test_a_folder_that_is_not_a_runs_is_refused(tmp_path, name):
    write_text(tmp_path / name, '{"format_version": 1}')
    with pytest.raises(InputError, match=f'not the folder of a depmgam run.*"{name}"'):
        RunFolder(tmp_path)


def test_what_a_file_browser_leaves_does_not_count_as_content(tmp_path):
    write_text(tmp_path / "Thumbs.db", "")
    assert RunFolder(tmp_path).path == tmp_path


@pytest.mark.parametrize("name", ["grid.csv", "Estimates.CSV", "tables/tows.csv", "figures/../grid.csv"])
def test_an_input_where_a_result_goes_is_refused(folder, name):
    with pytest.raises(InputError, match="is an input"):
        RunFolder(folder, inputs=[folder / name])


def test_an_input_elsewhere_in_the_folder_is_safe(folder):
    assert RunFolder(folder, inputs=[folder / "notes.txt", folder / "figures/../notes.txt"]).path == folder


@unix
def test_an_input_is_recognised_through_a_link(folder, tmp_path):
    (tmp_path / "stations.csv").symlink_to(folder / "estimates.csv")
    (tmp_path / "link").symlink_to(folder)
    with pytest.raises(InputError, match="is an input"):
        RunFolder(tmp_path / "link", inputs=[tmp_path / "stations.csv"])


def test_a_record_cannot_name_a_file_outside_its_folder(folder):
    record = json.loads((folder / "run.json").read_bytes())
    record["files"]["figures/../../thesis.docx"] = ""
    write_text(folder / "run.json", json.dumps(record))
    with pytest.raises(InputError, match="damaged"):
        RunFolder(folder)


def test_a_folder_that_a_run_holds_is_refused_at_once_and_is_free_afterwards(folder, contents):
    before, waiting = contents(folder), RunFolder(folder)
    with RunFolder(folder) as first, first:
        with pytest.raises(InputError, match="Another process"):
            RunFolder(folder)
        with pytest.raises(InputError, match="Another process"), waiting:
            pass
    with waiting:
        pass
    assert contents(folder) == before


def test_a_run_that_writes_nothing_leaves_no_folder(tmp_path):
    with pytest.raises(KeyError), RunFolder(tmp_path / "results" / "2024"):
        raise KeyError
    assert not any(tmp_path.iterdir())


def test_a_path_with_no_room_for_the_results_is_refused_before_the_run(tmp_path, monkeypatch):
    def touch(path):
        raise FileNotFoundError(path)  # as Windows says of a path of 260 characters

    monkeypatch.setattr(Path, "touch", touch)
    with (
        pytest.raises(InputError, match="shorter path"),
        RunFolder(tmp_path / ("x" * (180 - len(str(tmp_path))))),
    ):
        pass
