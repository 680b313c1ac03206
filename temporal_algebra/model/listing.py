"""Names in messages, so that many like warnings become one."""

from collections.abc import Iterable

_MOST_SHOWN = 4


def listed(names: Iterable[str]) -> str:
    """The first few names in quotes, and how many more there are.

    >>> print(listed("AB"), "/", listed("ABCDEF"))
    "A" and "B" / "A", "B", "C" and 3 more
    """
    quoted = [f'"{name}"' for name in dict.fromkeys(names)]
    if len(quoted) > _MOST_SHOWN:
        quoted[_MOST_SHOWN - 1 :] = [f"{len(quoted) - _MOST_SHOWN + 1:,} more"]
    *others, last = quoted
    return f"{', '.join(others)} and {last}" if others else last
