"""Reads the theorem files that a caller names."""

from collections.abc import Iterable
from os import PathLike, fspath
from typing import TypeAlias

from temporal_algebra.errors import InputError, Location
from temporal_algebra.formats.text_files import read_text
from temporal_algebra.rewriting.catalogue import Stated, read_theorems

LemmaFiles: TypeAlias = "str | PathLike[str] | Iterable[str | PathLike[str]]"


def lemma_paths(files: LemmaFiles) -> tuple[str, ...]:
    listed = [files] if isinstance(files, str | PathLike) else files
    return tuple(fspath(file) for file in listed)


def stated_in(files: LemmaFiles) -> list[Stated]:
    """The statements, not yet decided."""
    stated = []
    for path in lemma_paths(files):
        found = read_theorems(read_text(path), path)
        if not found:
            raise InputError("the file holds no lemma", Location(path), "write NAME: LEFT = RIGHT")
        stated += found
    return stated
