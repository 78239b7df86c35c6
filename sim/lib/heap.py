"""Tuning the C library's heap for work on whole frames."""

import ctypes
import platform

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -3, -4  # as in glibc's malloc.h
_LARGEST_BLOCK = 32 << 20
"""The most that glibc takes from its heap at once. The light of a 1080p frame just fits."""


def keep_freed_memory(any_size: bool = False) -> None:
    """Let the next frame's arrays reuse the last one's memory. This holds for the whole process.

    By default glibc gives large blocks back, and every page of a new one then costs a fault.
    With `any_size`, even blocks that are larger than a frame are kept.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, _LARGEST_BLOCK)
        mallopt(_TRIM_THRESHOLD, (32 if any_size else 8) * _LARGEST_BLOCK)
        if any_size:
            mallopt(_MMAP_MAX, 0)
