from pathlib import Path

import nbformat
from nbclient import NotebookClient

TUTORIAL = Path(__file__).parents[2] / "examples" / "tutorial.ipynb"
SOLUTIONS = [
    ("by 19", "by 12"),
    ("by 9\n", "by 9\n= PAND(a, c) + PAND(b, c)  by distributivity\n"),
    (
        "by 10\n",
        "by 10\n= ((a <= a) + (a <= c)) * ((b <= a) + (b <= c))  by 7\n"
        "= a * (b <= a) + a * (b <= c)  by 2, 3\n",
    ),
]


def test_the_tutorial_runs_and_its_exercises_are_marked(tmp_path):
    notebook = nbformat.read(TUTORIAL, as_version=4)
    exercises = [cell for cell in notebook.cells if cell.source.startswith("proof_")]
    pairs = zip(exercises, SOLUTIONS, strict=True)
    solved = [nbformat.v4.new_code_cell(cell.source.replace(*edit)) for cell, edit in pairs]
    notebook.cells += solved
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.outputs[-1].output_type == "execute_result" for cell in cells)

    def shown(start, kind="text/html"):
        cell = next(cell for cell in cells if cell.source.startswith(start))
        return cell.outputs[-1].data[kind]

    assert shown("import sympy", "text/plain") == "[2, 5, 2, inf]"
    assert "<svg" in shown("builder =", "image/svg+xml")
    assert "False" in shown('ta.prove("a <= b = a < b")')
    assert shown("sympy.simplify", "text/plain") == "a * b"
    assert shown("ta.matches(steps, 7)").count("<td>7</td>") == 2
    assert r"\lhd" in shown("canonical =", "text/latex")
    assert "Valid." in shown("ta.check(canonical)")
    assert "keeps 4 of 6 terms" in shown("trace =")
    assert r"\int" in shown("ta.integral")
    assert r"\lambda" in shown("ta.formula(trace.result, symbolic")
    assert shown("by_algebra", "text/plain") == "(0.09566368, 0.09566368)"
    assert "theorem 12 would do" in shown("proof_1")
    assert all("Wrong." in cell.outputs[-1].data["text/html"] for cell in exercises)
    assert all("Valid." in cell.outputs[-1].data["text/html"] for cell in solved)
