import ast
import re

import pytest

import tsaet
from tests.support import ROOT
from tsaet.studies.downloads import sources

nbformat = pytest.importorskip("nbformat")

each_notebook = pytest.mark.parametrize(
    "name", ["quickstart", "illness", "network", "simulation", "steps", "pollution"]
)
LOGIC = (ast.FunctionDef, ast.ClassDef, ast.Lambda, ast.For, ast.While, ast.If, ast.comprehension)


def load(name):
    return nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def assert_sound_output(notebook):
    """Every cell shows something, a figure is among it, and no warning or path of a machine."""
    assert all(cell.outputs for cell in code_cells(notebook))
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    assert [out for out in outputs if out.output_type == "error" or out.get("name") == "stderr"] == []
    assert any("image/png" in output.get("data", {}) for output in outputs)
    texts = (output.get("text") or output.data["text/plain"] for output in outputs)
    assert not re.findall(r"(?:^|\s)(?:/\w+/|[A-Z]:\\)\S*", "\n".join(texts))


@each_notebook
def test_is_stored_with_its_figures(name):
    assert_sound_output(load(name))


@each_notebook
def test_only_calls_the_public_interface(name):
    nodes = [node for cell in code_cells(load(name)) for node in ast.walk(ast.parse(cell.source))]
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert [line for line in imports if not re.search("statsmodels|warnings", line)] == ["import tsaet"]
    assert not any(isinstance(node, LOGIC) for node in nodes)
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    assert {node.attr for node in attributes if ast.unparse(node.value) == "tsaet"} <= set(tsaet.__all__)
    assert not any(node.attr.startswith("_") for node in attributes)


@pytest.mark.slow
@each_notebook
def test_runs(name, real_data, tmp_path, monkeypatch):
    from nbclient import NotebookClient

    assert all((real_data / file).is_file() for file in sources()), "a missing file would be downloaded"
    monkeypatch.setenv("TSAET_DATA", str(real_data))
    notebook = load(name)
    NotebookClient(notebook, timeout=1200, resources={"metadata": {"path": tmp_path}}).execute()
    assert_sound_output(notebook)
