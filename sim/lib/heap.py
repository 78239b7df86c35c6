"""Tunes the C library's memory allocator for arrays the size of a frame."""

import ctypes
import platform

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -3, -4  # as in glibc's malloc.h
_LARGEST_BLOCK = 32 << 20
"""The largest block that glibc allocates from its heap. One float 1080p frame fits."""


def keep_freed_memory(any_size: bool = False) -> None:
    """Make the whole process keep freed memory, so that the next frame's arrays reuse it.

    By default glibc returns large blocks to the system, and every page of a new block then costs a
    page fault. With `any_size`, blocks larger than a frame are kept too.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, _LARGEST_BLOCK)
        mallopt(_TRIM_THRESHOLD, (32 if any_size else 8) * _LARGEST_BLOCK)
        if any_size:
            mallopt(_MMAP_MAX, 0)
