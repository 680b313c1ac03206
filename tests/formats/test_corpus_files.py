import pytest

from temporal_algebra import InputError, Unsupported, convert, load
from tests.support.content import content

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")


def test_each_file_is_read_and_written_or_refused_for_a_known_reason(corpus, expected, tmp_path):
    paths = [path for path in corpus.rglob("*") if path.suffix in (".dft", ".json", ".xml")]
    assert len(paths) >= len(expected)
    for path in paths:
        try:
            tree = load(path)
        except InputError as error:
            assert path.relative_to(corpus).as_posix() not in expected
            assert error.where.line
            assert isinstance(error, Unsupported) or "overlap" in error.cause
            continue
        first = convert(tree, tmp_path / f"once{path.suffix}")
        once = load(first.output)
        assert len(once.events) >= len(tree.events)
        if path.suffix == ".json" and not first.renamed:
            assert content(once) == content(tree), path
        for name, event in tree.events.items():
            assert once.events[first.renamed.get(name, name)].lifetime == event.lifetime, path
