"""The maximum over each sub-area and its eight neighbours."""

import numpy as np

from ...spec.formats import Ints


def largest_around(values: Ints) -> Ints:
    """The largest of each 3 x 3 in (rows, columns, colours). Beyond the walls there is 0."""
    padded = np.pad(values, [(1, 1), (1, 1), (0, 0)])
    tall = np.maximum(np.maximum(padded[:-2], padded[1:-1]), padded[2:])
    return np.maximum(np.maximum(tall[:, :-2], tall[:, 1:-1]), tall[:, 2:])
