"""Caching what is computed from a table, since a host seldom rewrites one."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import TypeVar

import numpy as np

from ...spec.formats import Ints

_Key = TypeVar("_Key", bound=Hashable)
_Result = TypeVar("_Result")


def kept(make: Callable[[_Key, Ints], _Result], most: int) -> Callable[[_Key, Ints], _Result]:
    """`make`, with its `most` latest results cached by key and table. Do not modify a result.

    The cache is no part of a model's state, so a model stays quick to copy and to compare.
    """

    @lru_cache(most)
    def made(key: _Key, entries: bytes) -> _Result:
        return make(key, np.frombuffer(entries, np.int64))

    return lambda key, table: made(key, np.asarray(table, np.int64).tobytes())
