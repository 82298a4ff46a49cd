"""A default run with its report, as a command in a new process, beside that of commit 841f37f.

The survey is `simulated/survey.toml` in the folder DEPMGAM_VALIDATION_DATA, or else the example. Both
versions are compiled to bytecode first, as an installation is. Child processes are not timed on Windows.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from statistics import median

EARLIER, MOST_SHARE, ROUNDS = "841f37f", 1.0, 3
ROOT, PACKAGES = Path(__file__).parents[1], ("depmgam", "geofun")


def main() -> bool:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if sys.platform == "win32" or not _export(EARLIER, folder / "then"):
            print(f"This needs git, a clone that has commit {EARLIER}, and Linux or macOS.")
            return False
        for package in PACKAGES:
            shutil.copytree(ROOT / package, folder / "now" / package)
        compileall.compile_dir(folder, quiet=1)
        if validation := os.environ.get("DEPMGAM_VALIDATION_DATA"):
            survey = Path(validation, "simulated", "survey.toml").resolve()
        else:
            _seconds(_start(folder / "then", "example", folder / "example"))
            survey = folder / "example" / "survey.toml"
        rounds = []
        for turn in range(ROUNDS):
            # A shared machine's speed drifts by a fifth within seconds, so the two run at once, on one core.
            both = [_start(folder / each, "run", survey, "--out", f"run{turn}") for each in ("then", "now")]
            rounds.append([_seconds(process) for process in both])
    shares = [now / then for then, now in rounds]
    then, now = map(median, zip(*rounds, strict=True))
    print(f"{survey}: {now:.1f} s of CPU, against {then:.1f} s at {EARLIER}")
    print(f"{median(shares):.2f} of the time ({min(shares):.2f} to {max(shares):.2f}; {MOST_SHARE} wanted)")
    return median(shares) > MOST_SHARE


def _export(commit: str, folder: Path) -> bool:
    archive = folder.with_suffix(".tar")
    command = ["git", "-C", str(ROOT), "archive", "--output", str(archive), commit, *PACKAGES]
    if shutil.which("git") is None or subprocess.run(command, check=False).returncode:
        return False
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")
    return True


def _start(code: Path, *arguments: object) -> subprocess.Popen[bytes]:
    """A command of the version in this folder."""
    command = [sys.executable, "-m", "depmgam", *map(str, arguments)]
    process = subprocess.Popen(command, cwd=code, stdout=subprocess.DEVNULL)
    if sys.platform == "linux":
        os.sched_setaffinity(process.pid, {min(os.sched_getaffinity(0))})
    return process


def _seconds(process: subprocess.Popen[bytes]) -> float:
    """Its CPU time, once it has finished."""
    before = os.times()
    if process.wait():
        raise RuntimeError(f"{process.args!r} failed.")
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system
