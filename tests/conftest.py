import os
import sys
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parents[1]

# Set before liblsl, Qt or BLAS loads, and inherited by every process that a test starts. The session name
# and the ports keep parallel workers, and any real streams on this computer, out of each other's sight.
_SCRATCH = tempfile.TemporaryDirectory(prefix="bci-tests-", ignore_cleanup_errors=True)
_LSL_CONFIG = Path(_SCRATCH.name) / "lsl_api.cfg"
_PORT = 18000 + os.getpid() % 300 * 40
_LSL_CONFIG.write_text(
    f"[ports]\nIPv6 = disable\nMulticastPort = {_PORT}\nBasePort = {_PORT + 1}\n"
    "[multicast]\nResolveScope = machine\nMachineAddresses = {127.0.0.1}\n"
    "ListenAddress = 127.0.0.1\nInterfaces = {127.0.0.1}\n"
    f"[lab]\nKnownPeers = {{127.0.0.1}}\nSessionID = {uuid.uuid4().hex}\n"
    "[tuning]\nTimeProbeCount = 4\nTimeProbeInterval = 0.01\nTimeProbeMaxRTT = 0.05\n"
    "TimeUpdateMinProbes = 3\n"
    "[log]\nlevel = -3\n",
    encoding="ascii",
)
os.environ.update(
    LSLAPICFG=str(_LSL_CONFIG),
    QT_QPA_PLATFORM="offscreen",
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    BCI_CONFIG_DIR=_SCRATCH.name,
)

if sys.platform == "win32":  # Offscreen, Qt does not look for the system's fonts.
    os.environ["QT_QPA_FONTDIR"] = str(Path(os.environ["WINDIR"], "Fonts"))

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_unconfigure():
    _SCRATCH.cleanup()


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("BCI_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("needs real recordings: name their folder in BCI_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def models(tmp_path_factory):
    """Gives the file of a model for BioSemi pins, trained once on noise with a window that ends at 0.7 s."""
    from tests.amplifier import biosemi_samples, write_bdf  # Not before the environment is set.
    from tests.support import bci_json

    folder = tmp_path_factory.mktemp("models")

    def model(preset="wavelet-tangent"):
        path = folder / f"{preset}.json"
        if not path.exists():
            cues = [(2 + n, 1 + n % 2) for n in range(20)]
            bdf = write_bdf(folder / "training.bdf", biosemi_samples(24, cues, seed=7))
            window = [] if preset == "benimeli" else ["--set=window.start_s=0.1", "--set=window.end_s=0.7"]
            options = ["--preset", preset, "--montage", "biosemi16", "--events", "1=left,2=right", *window]
            bci_json("train", bdf, "-o", path, *options)
        return path

    return model
