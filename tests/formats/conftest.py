import warnings
from pathlib import Path

import pytest

from temporal_algebra import InputError, ModelWarning, load


@pytest.fixture(autouse=True)
def no_unexpected_warning(request):
    with warnings.catch_warnings():
        if not request.node.get_closest_marker("filterwarnings"):
            warnings.simplefilter("error", ModelWarning)
        yield


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).parent / "samples"


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def save(content, name):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def refusal(saved):
    """The error for a file, as "LINE: cause; hint". It must name the file."""

    def refuse(content, name, read=load, kind=InputError):
        path = saved(content, name)
        with pytest.raises(kind) as caught:
            read(path)
        assert caught.value.where.file == str(path)
        return str(caught.value).removeprefix(f"{path}:").strip()

    return refuse
