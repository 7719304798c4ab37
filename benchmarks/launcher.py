"""Runs a command, and writes its seconds and peak memory to the file named first."""

import os
import sys
import time

if __name__ == "__main__":
    started = time.perf_counter()
    _pid, status, usage = os.wait4(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0)
    with open(sys.argv[1], "w") as figures:
        figures.write(f"{time.perf_counter() - started} {usage.ru_maxrss}")
    sys.exit(os.waitstatus_to_exitcode(status))
