"""python -m benchmarks [NAME ...] runs the named benchmarks, or all of them, on one thread.

A benchmark is a module of this package with a `main()`, which returns a true value if it failed.
"""

import os
import pkgutil
import sys
from importlib import import_module
from pathlib import Path


def main(names: list[str]) -> int:
    # Before numpy loads, and inherited by R and by any worker.
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    found = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    modules = {name: import_module(f"benchmarks.{name}") for name in found if not name.startswith("_")}
    available = [name for name, module in modules.items() if hasattr(module, "main")]
    if unknown := [name for name in names if name not in available]:
        print(f'There is no benchmark "{unknown[0]}". Choose from {", ".join(available)}.', file=sys.stderr)
        return 2
    failed = False
    del sys.argv[1:]  # a benchmark that takes options runs with its defaults
    for name in names or available:
        print(f"== {name}", flush=True)
        failed |= bool(modules[name].main())
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
