"""Keeping what is worked out from a table, which a host seldom rewrites."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import TypeVar

import numpy as np

from ...spec.formats import Ints

_Key = TypeVar("_Key", bound=Hashable)
_Result = TypeVar("_Result")


def kept(make: Callable[[_Key, Ints], _Result], most: int) -> Callable[[_Key, Ints], _Result]:
    """`make`, with its latest results kept by the table's entries. They must not be changed.

    They are no part of a model's state, which so stays quick to copy and to compare.
    """

    @lru_cache(most)
    def made(key: _Key, entries: bytes) -> _Result:
        return make(key, np.frombuffer(entries, np.int64))

    return lambda key, table: made(key, np.asarray(table, np.int64).tobytes())
