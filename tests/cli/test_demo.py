import json
import os
import subprocess
import sys
from itertools import takewhile
from pathlib import Path

import pytest

from tests.support import bci_json, bci_process


@pytest.mark.realtime
def test_the_quick_demo_learns_and_says_when_it_has_no_display(tmp_path):
    without_display = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    del without_display["QT_QPA_PLATFORM"]
    options = [] if sys.platform == "linux" else ["--headless"]
    example = Path(__file__).parents[2] / "examples" / "follow_control.py"
    with bci_process("demo", "--quick", "--json", "--out", tmp_path, *options, env=without_display) as demo:
        said = "".join(takewhile(lambda line: "Step 3" not in line, demo.stderr))
        followed = subprocess.run([sys.executable, example], capture_output=True, text=True, timeout=150)
        result = json.loads(demo.stdout.read())
        assert demo.wait() == 0, demo.stderr.read()
    assert options or "Running headless" in said
    assert {"left", "right"} <= set(followed.stdout.split()), followed.stderr
    assert result["summary"]["origin"] == result["summary"]["model_origin"] == ["simulated"]
    scored = [trial for trial in result["trials"] if trial["predicted"]]
    assert len(scored) >= 8
    assert sum(trial["predicted"] == trial["label"] for trial in scored) >= 0.8 * len(scored)
    assert len(list(tmp_path.glob("*/report.html"))) == 2
    assert bci_json("verify", result["session"])["ok"]
