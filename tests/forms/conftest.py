import warnings

import pytest

from temporal_algebra import ModelWarning, load


@pytest.fixture(autouse=True)
def _quiet_models():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        yield


@pytest.fixture
def written(tmp_path):
    """Writes Galileo from "T and A B; B lambda=2"; other events get lambda=1 dorm=1."""
    files = []

    def write(text):
        statements = [statement.split() for statement in text.split(";")]
        defined = {name for name, *_ in statements}
        used = [name for _, kind, *names in statements if not _is_attribute(kind) for name in names]
        rest = [[name, "lambda=1 dorm=1"] for name in dict.fromkeys(used) if name not in defined]
        lines = [["toplevel", statements[0][0]], *statements, *rest]
        files.append(tmp_path / f"tree{len(files)}.dft")
        files[-1].write_text("".join(" ".join(line) + ";\n" for line in lines))
        return files[-1]

    return write


@pytest.fixture
def tree(written):
    return lambda text: load(written(text))


def _is_attribute(word):
    return word.startswith(("lambda=", "prob="))
