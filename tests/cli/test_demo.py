import json
import os
import subprocess
import sys
from pathlib import Path

from tests.support import bci_json, bci_process, run_bci


def test_the_quick_demo_learns_and_says_when_it_has_no_display(tmp_path):
    without_display = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    del without_display["QT_QPA_PLATFORM"]
    options = [] if sys.platform == "linux" else ["--headless"]
    done = run_bci("demo", "--quick", "--json", "--out", tmp_path, *options, env=without_display)
    assert done.returncode == 0, done.stderr
    assert options or "Running headless" in done.stderr
    result = json.loads(done.stdout)
    scored = [trial for trial in result["trials"] if trial["predicted"]]
    assert len(scored) >= 8
    assert sum(trial["predicted"] == trial["label"] for trial in scored) >= 0.8 * len(scored)
    assert len(list(tmp_path.glob("*/report.html"))) == 2
    assert bci_json("verify", result["session"])["ok"]


def test_the_simulated_subject_spells_water_while_another_program_follows(tmp_path):
    example = Path(__file__).parents[2] / "examples" / "follow_control.py"
    with bci_process(
        "demo", "--quick", "--headless", "--json", "--spell", "water", "--out", tmp_path
    ) as demo:
        next(line for line in demo.stderr if "Step 3" in line)
        followed = subprocess.run([sys.executable, example], capture_output=True, text=True, timeout=150)
        result = json.loads(demo.stdout.read())
    assert result["spelled"] == "WATER"
    assert {"left", "right", "feet"} <= set(followed.stdout.split()), followed.stderr
