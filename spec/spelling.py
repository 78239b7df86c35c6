"""Suggesting the name that was meant. A name that only looks like the one given is not."""

import re
from collections.abc import Iterable

_SHORT, _LONG = 4, 8


def suggestion(name: str, known: Iterable[str]) -> str | None:
    """The first of `known` that fits. Names may begin with a section and a dot.

    The best kind of match that there is counts: the name with a slip in it, the name in another
    section, or a longer name that holds all its words, as `peak_nits` holds `nits`.
    """
    section, words = _parts(name)
    ranks: dict[int, str] = {}
    for key in known:
        own_section, own = _parts(key)
        here = _is_slip(section, own_section)
        same = "".join(words) == "".join(own)
        slip = len(words) == len(own) and all(map(_is_slip, words, own))
        within = bool(words) and set(words) < set(own)
        kinds = (here and same, here and slip, same, here and within, slip and not section, within)
        if any(kinds):
            ranks.setdefault(kinds.index(True), key)
    return ranks[min(ranks)] if ranks else None


def _parts(name: str) -> tuple[str, list[str]]:
    section, _, leaf = name.lower().rpartition(".")
    return section, re.findall(r"[^\W_]+", leaf)


def _is_slip(typed: str, word: str) -> bool:
    """Whether `typed` is `word` with at most one slip of the fingers, or two if it is long.

    Another first letter, or another letter in a short word, more often makes another word:
    `weight` is not `height`, nor `bins` `bits`. Units and numbers have no slips.
    """
    if typed == word:
        return True
    if max(len(typed), len(word)) < _SHORT or not (typed.isalpha() and word.isalpha()):
        return False
    if typed[0] != word[0]:
        return len(word) > _SHORT and typed in (word[1:], word[1::-1] + word[2:])
    if len(typed) == len(word) == _SHORT and sorted(typed) != sorted(word):
        return False
    return _within(typed, word, 2 if min(len(typed), len(word)) >= _LONG else 1)


def _within(a: str, b: str, slips: int) -> bool:
    """A slip leaves a letter out, adds one, changes one or swaps two."""
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    if a == b or not slips:
        return a == b
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])] + [(a[2:], b[2:])] * (a[1::-1] == b[:2])
    return any(_within(*rest, slips - 1) for rest in rests)
