"""`scripts/test tests/faults --seeds 0:2000` runs more, and `--seeds 7:8` replays seed 7."""

import os
import subprocess
import sys

from tests.faults.storm import Storm
from tests.support import ROOT


def test_a_storm_leaves_the_books_right(seed):
    storm = Storm(seed)
    try:
        assert storm.run()
    except Exception as error:
        error.add_note("\n".join(map(str, storm.story)))
        raise


def test_a_seed_sends_the_same_bytes_at_the_same_times_in_another_process():
    script = "from tests.faults.storm import Storm; print(Storm(3).run())"
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    replayed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment)
    assert replayed.decode().strip() == Storm(3).run() != Storm(4).run()
