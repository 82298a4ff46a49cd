"""How much CPU time the figures and the two reports add to a default run of the example survey."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

LIMIT_SECONDS = 30


def main() -> bool:
    """A new process writes them, so that no font or coastline is already in memory."""
    with tempfile.TemporaryDirectory() as folder:
        return (
            subprocess.run([sys.executable, "-m", "benchmarks.report", folder], check=False).returncode != 0
        )


def measure(folder: Path) -> bool:
    import depmgam
    from depmgam.report import RunFolder
    from depmgam.simulate import write_example

    result = depmgam.run(write_example(folder / "survey"), progress=False)
    seconds = {}
    for report in (True, False):  # in this order, whatever is loaded once counts against the report
        start = time.process_time()
        RunFolder(folder / str(report)).write(result, report=report)
        seconds[report] = time.process_time() - start
    added, figures = seconds[True] - seconds[False], len(list((folder / "True" / "figures").iterdir()))
    print(f"Data files: {seconds[False]:.1f} s of CPU")
    print(f"{figures} figures and both reports: {added:.1f} s more (the limit is {LIMIT_SECONDS} s)")
    return added > LIMIT_SECONDS


if __name__ == "__main__":
    sys.exit(measure(Path(sys.argv[1])))
