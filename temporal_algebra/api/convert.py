"""Writes a tree in another format."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any, Literal

from temporal_algebra.api.arguments import ModelLike, Values, as_tree
from temporal_algebra.formats.export import chosen_format, tree_text
from temporal_algebra.formats.text_files import write_whole


@dataclass(frozen=True, repr=False)
class Conversion:
    """A tree as the text of a file, and the names that had to change, old to new.

    >>> convert("examples/papers/te2.dft", to="json").format
    'json'
    """

    format: str
    text: str
    renamed: Mapping[str, str]
    output: str | None

    def to_dict(self) -> dict[str, Any]:
        content = {"text": self.text} if self.output is None else {"output": self.output}
        return {"format": self.format, **content, "renamed": dict(self.renamed)}

    def __repr__(self) -> str:
        return self.text if self.output is None else f"Wrote {self.output}"


def convert(
    model: ModelLike,
    output: str | PathLike[str] | None = None,
    *,
    to: Literal["dft", "json", "xml"] | None = None,
    values: Values | None = None,
) -> Conversion:
    """Write a tree as Galileo, Storm's JSON or Open-PSA, to `output` if that is given.

    The format is `to`, or else the ending of `output`. What it cannot say raises `Unsupported`.

    >>> from temporal_algebra import Exponential, TreeBuilder
    >>> builder = TreeBuilder()
    >>> tree = builder.build(builder.event("pump", Exponential(0.25)))
    >>> print(convert(tree, to="dft").text, end="")
    toplevel "pump";
    "pump" lambda=0.25 dorm=1;
    """
    path = None if output is None else fspath(output)
    chosen = chosen_format(to, path)
    tree = as_tree(model, "convert", values)
    text, renamed = tree_text(tree, chosen)
    if path is not None:
        write_whole(path, text, [tree.source, *tree.other_files])
    return Conversion(chosen, text, renamed, path)
