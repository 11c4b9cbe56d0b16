import platform
import subprocess
import sys

import pytest

# Blocks of a frame's size, from the heap, with every other one kept.
HOLES = """
import psutil
from slr_video import iter_separated
from numpy import ones, zeros

ones(20_000_000, "u1")
blocks = [ones(2_000_000, "u1") for _ in range(101)]
del blocks[:100:2]
before = psutil.Process().memory_info().rss
list(iter_separated(zeros((5, 16, 16), "u1")))
print((before - psutil.Process().memory_info().rss) // 10**6)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the holes are glibc's")
def test_memory_freed_between_live_blocks_is_given_back_before_a_fit():
    given_back = subprocess.run([sys.executable, "-c", HOLES], capture_output=True, check=True)
    assert int(given_back.stdout) > 50
