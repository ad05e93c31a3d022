import subprocess
import sys
from pathlib import Path

import pytest

from qbell import limits

NAMES = {name for name, value in vars(limits).items() if isinstance(value, limits.Limit)}


def test_every_limit_refuses_just_past_its_edge_with_capped_memory_and_time(tmp_path):
    pytest.importorskip("resource")
    command = [sys.executable, Path(__file__).with_name("past_limits.py"), tmp_path]
    refused = subprocess.check_output(command, text=True, timeout=240).split()[::2]
    assert set(refused) == NAMES
