"""Names for a formula's symbols that sympy reads back as they are meant, whatever a user wrote."""

import builtins
import keyword
import re
import unicodedata
from collections.abc import Set

import sympy

from temporal_algebra.algebra.names import latex_name, written_name

_GREEK = re.compile("alpha|beta|gamma|delta|epsilon|eta|theta|kappa|lambda|mu|nu|rho|sigma|tau|phi")


class Names:
    """Hands out identifiers, and remembers what each stands for and how LaTeX sets it."""

    def __init__(self) -> None:
        self.meanings = {"t": "the mission time"}
        self.latex = {"t": "t"}
        self._last_number: dict[str, int] = {}

    def new(self, letter: str, subject: str | None, meaning: str) -> str:
        """`F` and `Pump 1` give `F_Pump_1`; without a subject, the letter gets a number."""
        if subject is None:
            number = self._last_number[letter] = self._last_number.get(letter, 0) + 1
            return self._taken(f"{letter}_{number}", f"{_letter(letter)}_{{{number}}}", meaning)
        latex = f"{_letter(letter)}_{{{latex_name(subject)}}}"
        return self._taken(f"{letter}_{subject}", latex, meaning)

    def parameter(self, name: str, meaning: str) -> str:
        letter, _, subject = name.partition("_")
        if subject and (_GREEK.fullmatch(letter) or len(letter) == 1) and letter.isidentifier():
            return self.new(letter, subject, meaning)
        return self._taken(name, _letter(name), meaning)

    def legend(self, used: Set[str]) -> dict[str, str]:
        """The time first, then the others as in an index."""
        return {name: self.meanings[name] for name in ("t", *sorted(used - {"t"}, key=index_key))}

    def _taken(self, wish: str, latex: str, meaning: str) -> str:
        signs = unicodedata.normalize("NFKC", wish)
        name = "".join(s if re.match(r"\w", s) and f"_{s}".isidentifier() else "_" for s in signs)
        name = re.sub("__+", "_", name)
        if not name[:1].isalpha():
            name = f"x{name}"
        while keyword.iskeyword(name) or name in sympy.__all__ or hasattr(builtins, name):
            name += "_"
        stem, copy = name, 1
        while name in self.meanings:
            copy += 1
            name = f"{stem}_{copy}"
        self.meanings[name] = meaning
        self.latex[name] = latex if copy == 1 else f"{{{latex}}}^{{({copy})}}"
        return name


def index_key(name: str) -> str:
    """Sorts P_9 before P_10."""
    return re.sub(r"[0-9]+", lambda number: number[0].zfill(12), name)


def _letter(name: str) -> str:
    return f"\\{name}" if _GREEK.fullmatch(name) else latex_name(name)


def listed(names: list[str], most: int = 6) -> str:
    shown = ", ".join(map(written_name, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
