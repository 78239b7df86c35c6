"""Finds the pixels of the protected regions, for the stages that must not dim them."""

from collections.abc import Iterator, Sequence

from ...spec.panel.sections.protect import Region


def within_lines(regions: Sequence[Region], lines: slice) -> Iterator[tuple[slice, slice]]:
    """The index of each region's pixels in a strip of a frame, which may hold none of them."""
    for x, y, width, height in regions:
        top, bottom = (max(line - lines.start, 0) for line in (y, y + height))
        yield slice(top, bottom), slice(x, x + width)
