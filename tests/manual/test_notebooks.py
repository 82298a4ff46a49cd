from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def cells(notebook, kind):
    return [cell for cell in notebook.cells if cell.cell_type == kind]


@each_notebook
def test_a_notebook_is_stored_without_outputs_and_uses_only_public_names(path, private_names):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    for cell in cells(notebook, "code"):
        assert not cell.outputs, "Clear all outputs before committing."
        assert private_names(cell.source) == []


@each_notebook
def test_a_notebook_says_that_its_data_are_simulated_and_its_links_resolve(path, broken_links):
    texts = [cell.source for cell in cells(nbformat.read(path, as_version=4), "markdown")]
    assert "simulated" in texts[0]
    assert broken_links("\n".join(texts), path) == []


@each_notebook
@pytest.mark.slow
def test_a_notebook_runs_in_any_folder_with_no_warning_and_leaves_nothing(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)  # so that figures are shown inline, as for a reader
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):  # the developer's own profile and kernels stay out
        monkeypatch.setenv(name, str(tmp_path / name))
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.setenv(name, "1")
    (folder := tmp_path / "empty").mkdir()

    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(folder)}}).execute()

    outputs = [output for cell in cells(notebook, "code") for output in cell.outputs]
    shown = [output.data for output in outputs if "data" in output]
    warnings = [output.text for output in outputs if output.get("name") == "stderr"]
    assert [text for text in warnings if "font cache" not in text] == []
    assert sum("image/png" in data for data in shown) >= 3
    assert [
        data for data in shown if set(data) == {"text/plain"} and data["text/plain"].startswith("<")
    ] == []
    assert list(folder.iterdir()) == []
