"""How much memory this process holds."""

import resource
import sys
from contextlib import suppress
from pathlib import Path


def resident_bytes() -> int:
    """The present figure, or the peak where the system gives no other."""
    with suppress(OSError):
        pages = Path("/proc/self/statm").read_text().split()[1]
        return int(pages) * resource.getpagesize()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024
