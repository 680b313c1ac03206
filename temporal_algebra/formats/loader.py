"""Reads a model from its files, whatever the format."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike, fspath
from pathlib import PurePath

from temporal_algebra.errors import InputError, Location
from temporal_algebra.formats.text_files import normalized, read_text
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.tree import FaultTree


def load(*paths: str | PathLike[str], top: str | None = None) -> FaultTree | ChainModel:
    """Read Galileo (.dft), Storm's JSON (.json), Open-PSA (.xml) or a Markov chain (.toml).

    Several Open-PSA files make one model. `top` chooses the top event, in place of the file's.

    >>> load("examples/papers/te1.dft")
    <FaultTree 'TE1': 4 events, 4 gates>
    """
    names = [fspath(path) for path in paths]
    if not names:
        raise InputError("no model file is given")
    if len(names) == 1 and PurePath(names[0]).suffix.lower() == ".toml":
        from temporal_algebra.formats.chain_toml import read_chain

        if top is not None:
            raise InputError("a Markov chain has no top event to choose", Location(names[0]))
        return read_chain(names[0])
    with _collector_paused():
        return _tree({name: read_text(name) for name in names}, top and normalized(top))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause the garbage collector, which would take a third of a reader's time and find little."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _tree(texts: dict[str, str], top: str | None) -> FaultTree:
    others = [name for name, text in texts.items() if _format_of(name, text) != ".xml"]
    if not others:
        from temporal_algebra.formats.openpsa.reader import parse_openpsa

        return parse_openpsa(texts, top)
    name = others[0]
    if len(texts) > 1:
        raise InputError(
            "only Open-PSA files can be joined into one model",
            Location(name),
            "give one file; quantify alone takes several models",
        )
    if _format_of(name, texts[name]) == ".json":
        from temporal_algebra.formats.storm_reader import parse_storm_json

        return parse_storm_json(texts[name], name, top)
    from temporal_algebra.formats.galileo_reader import parse_galileo

    return parse_galileo(texts[name], name, top)


def _format_of(name: str, text: str) -> str:
    """The format's usual ending. The content decides first, since files get renamed to .txt."""
    ending, first = PurePath(name).suffix.lower(), text.lstrip()[:1]
    if not first:
        raise InputError("the file is empty", Location(name))
    if ending == ".csv":
        raise InputError("a table is not a model", Location(name), "give it with --rates")
    return {"<": ".xml", "{": ".json", "[": ".json"}.get(first, ending)
