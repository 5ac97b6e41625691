"""What this machine's processor can do. The build asks too, so this imports nothing of the package."""

import itertools


def has_avx2() -> bool:
    """False also where that cannot be told."""
    try:
        with open("/proc/cpuinfo", errors="replace") as file:
            return any("avx2" in line.split() for line in itertools.takewhile(str.strip, file))  # the first core
    except OSError:
        return False
