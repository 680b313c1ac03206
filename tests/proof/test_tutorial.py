from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]


def test_the_tutorial_runs_and_shows_what_its_text_says():
    notebook = nbformat.read(ROOT / "examples" / "tutorial.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": ROOT}}).execute()
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all([output.output_type for output in c.outputs] == ["execute_result"] for c in cells)

    def shown(last_line, kind="text/plain"):
        (cell,) = (cell for cell in cells if cell.source.splitlines()[-1].startswith(last_line))
        return cell.outputs[0].data[kind]

    assert shown("date_of(no_changeover") == "(5, inf)"
    assert "<svg" in shown("draw(", "image/svg+xml")
    assert shown('prove("PAND(a + b, c)').startswith("true")
    assert "Counterexample" in shown('prove("PAND(a, b + c)', "text/latex")
    assert shown("check(") == "line 5: true, but not by theorem 19; theorem 12 would do"
    assert shown("proof.valid") == "(True, ('1', '10', '11', '12', '20'), True)"
    assert r"\int" in shown("formula(top, integrals", "text/latex")
    assert r"\lambda" in shown("formula(top, symbolic", "text/latex")
