"""Running the real `bci` command from tests."""

import json
import subprocess
import sys
from contextlib import contextmanager

BCI = [sys.executable, "-m", "bci_realtime"]
_TEXT = {"encoding": "utf-8", "errors": "replace"}


def run_bci(*arguments, **options):
    return subprocess.run([*BCI, *map(str, arguments)], capture_output=True, timeout=170, **_TEXT, **options)


def bci_json(*arguments, **options):
    done = run_bci(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def bci_error(*arguments, **options):
    """The message of a command that must fail cleanly."""
    done = run_bci(*arguments, **options)
    assert done.returncode != 0, done.stdout
    assert "Traceback" not in done.stderr, done.stderr
    return done.stderr


@contextmanager
def bci_process(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*BCI, *map(str, arguments)], **pipes, **_TEXT, **options) as process:
        try:
            yield process
        finally:
            process.kill()
