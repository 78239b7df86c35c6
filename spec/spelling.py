"""Suggests the key, register or scene that a user meant by an unknown name.

The rules are deliberately strict, because a wrong suggestion misleads: `panel.widht` suggests
`panel.width`, but `panel.weight` does not suggest `panel.height`.
"""

import re
from collections.abc import Iterable

_SHORT_WORD, _LONG_WORD = 4, 8
"""Two words of under 4 letters must match exactly. Two of 8 or more may differ by two typos."""


def suggestion(name: str, known: Iterable[str]) -> str | None:
    """Return the best match for `name` among `known`, or None. A name may be `section.key`.

    From best to worst, the kinds of match are:

    1. the same letters in the same section, ignoring case and underscores;
    2. a typo of a key in the same section;
    3. the same key in another section;
    4. a longer key in the same section that has all its words, as `peak_nits` has `nits`;
    5. a typo of a key in any section, if `name` has no section;
    6. a longer key in another section.

    Among matches of one kind, the first in `known` wins.
    """
    section, words = _split_name(name)
    first_by_rank: dict[int, str] = {}
    for key in known:
        key_section, key_words = _split_name(key)
        same_section = _is_typo(section, key_section)
        same_letters = "".join(words) == "".join(key_words)
        typo = len(words) == len(key_words) and all(map(_is_typo, words, key_words))
        contained = bool(words) and set(words) < set(key_words)
        matches = (
            same_section and same_letters,
            same_section and typo,
            same_letters,
            same_section and contained,
            typo and not section,
            contained,
        )
        if any(matches):
            first_by_rank.setdefault(matches.index(True), key)
    return first_by_rank[min(first_by_rank)] if first_by_rank else None


def _split_name(name: str) -> tuple[str, list[str]]:
    """Split a name into its section and the words of its key, all in lower case."""
    section, _, leaf = name.lower().rpartition(".")
    return section, re.findall(r"[^\W_]+", leaf)


def _is_typo(typed: str, word: str) -> bool:
    """Whether `typed` is `word` with at most one typing error, or two if both are long.

    An error omits, adds or changes a letter, or swaps two adjacent letters. A different first
    letter, or a different letter in a short word, usually makes another word, so neither counts as
    a typo: `weight` is not `height`, and `bins` is not `bits`. Units and numbers must match
    exactly.
    """
    if typed == word:
        return True
    if max(len(typed), len(word)) < _SHORT_WORD or not (typed.isalpha() and word.isalpha()):
        return False
    if typed[0] != word[0]:
        return len(word) > _SHORT_WORD and typed in (word[1:], word[1::-1] + word[2:])
    if len(typed) == len(word) == _SHORT_WORD and sorted(typed) != sorted(word):
        return False
    # The import takes longer than loading a panel does, and only a misspelt name needs it.
    from rapidfuzz.distance import OSA

    # The optimal string alignment distance counts a swap of two adjacent letters as one edit.
    return OSA.distance(typed, word) <= (2 if min(len(typed), len(word)) >= _LONG_WORD else 1)
