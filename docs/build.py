"""Build the manual as a site in build/manual, with the notebooks executed. A warning is an error.

The pages are plain Markdown that reads well in the repository. They are copied, with what they link to,
beside a reference page for every public name.
"""

import importlib
import inspect
import shutil
import sys
from pathlib import Path

from sphinx.cmd.build import main as sphinx

from depmgam.aliases import MOVED

ROOT = Path(__file__).parents[1]
SOURCE, SITE = ROOT / "build" / "manual-source", ROOT / "build" / "manual"
CONTENTS = {
    "Start": "docs/tutorial docs/survey-files docs/warnings docs/outputs docs/assessment docs/glossary",
    "Methods": "docs/choosing docs/methods docs/observation docs/cufes docs/adults docs/series docs/season "
    "docs/geometry docs/published-methods docs/validation",
    "Notebooks": "notebooks/*",
    "Further use": "docs/settings docs/mgcv docs/delta docs/simulation docs/clusters docs/upgrading",
    "Reference": "reference/*/index",
    "Project": "docs/architecture data/README",
}
LINKED = ("data/README.md", "tests/manual/public_surface.txt", "CITATION.cff")


def toctree(entries: list[str], *options: str) -> str:
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def public_members() -> dict[str, list[str]]:
    """The members of each public module and class, as the test of the public surface lists them."""
    members: dict[str, list[str]] = {}
    for line in (ROOT / LINKED[1]).read_text(encoding="utf-8").splitlines():
        if line.startswith(("depmgam.", "geofun.")):
            owner, _, name = line.partition("(")[0].rpartition(".")
            members.setdefault(owner, []).append(name)
    return members


def reference_page(module: str, name: str, members: list[str]) -> str:
    thing = getattr(importlib.import_module(module), name)
    kind = "class" if inspect.isclass(thing) else "function" if callable(thing) else "data"
    # A class's docstring describes its fields, and its methods and properties describe themselves.
    shown = [each for each in members if hasattr(inspect.getattr_static(thing, each, None), "__get__")]
    options = f"   :members: {', '.join(shown)}\n   :inherited-members:\n" if shown else ""
    return f"{name}\n{'=' * len(name)}\n\n.. auto{kind}:: {module}.{name}\n{options}"


def write_reference(folder: Path) -> None:
    members = public_members()
    for module in (owner for owner in members if owner.islower()):
        (own := folder / module).mkdir(parents=True)
        imported = importlib.import_module(module)
        names = [name for name in members[module] if not inspect.ismodule(getattr(imported, name))]
        names = [name for name in names if name not in MOVED.get(module, ())]
        for at, name in enumerate(names):  # numbered, because Fit and fit would be one file on Windows
            page = reference_page(module, name, members.get(f"{module}.{name}", []))
            (own / f"{at}-{name}.rst").write_text(page, encoding="utf-8")
        contents = toctree([f"{at}-{name}" for at, name in enumerate(names)], ":maxdepth: 1")
        summary = (imported.__doc__ or "").split("\n\n")[0]
        (own / "index.md").write_text(f"# {module}\n\n{summary}\n{contents}", encoding="utf-8")


def stage() -> None:
    shutil.rmtree(SOURCE, ignore_errors=True)
    for folder in ("docs", "notebooks"):
        shutil.copytree(ROOT / folder, SOURCE / folder, ignore=shutil.ignore_patterns("*.py", ".*", "__*"))
    for name in LINKED:
        (SOURCE / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, SOURCE / name)
    trees = [
        toctree(pages.split(), f":caption: {caption}", ":hidden:", ":glob:")
        for caption, pages in CONTENTS.items()
    ]
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    (SOURCE / "README.md").write_text(readme + "".join(trees), encoding="utf-8")
    write_reference(SOURCE / "reference")


if __name__ == "__main__":
    stage()
    options = ["-q", "-W", "--keep-going", "-c", str(ROOT / "docs"), "-d", str(SOURCE / ".doctrees")]
    status = sphinx([*options, *sys.argv[1:], str(SOURCE), str(SITE)])
    if not status:
        shutil.copy(SITE / "README.html", SITE / "index.html")
        print(f"The manual: {SITE / 'index.html'}")
    sys.exit(status)
