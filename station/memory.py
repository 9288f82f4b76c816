"""The process's own memory. Both calls are glibc's, and do nothing on another C library."""

import ctypes

# Loaded once: each `CDLL` is a new class, which only the cycle collector could free.
_LIBC = ctypes.CDLL(None)
_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8


def share_one_heap() -> None:
    """Call it before any thread starts. Each would get a heap of its own, and keep its peak."""
    if mallopt := getattr(_LIBC, "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)
        # Its usual value, but fixed: left alone, it rises to the largest block ever freed.
        mallopt(_M_MMAP_THRESHOLD, 128 * 1024)


def give_back_memory() -> None:
    """Return freed memory to the system. glibc keeps it after a peak, such as a long upload."""
    if trim := getattr(_LIBC, "malloc_trim", None):
        trim(0)
