import pytest

from tests.amplifier import biosemi_samples, write_bdf
from tests.support import run_bci


@pytest.fixture(scope="session")
def models(tmp_path_factory):
    """Gives the file of a model for BioSemi pins, trained once on noise with a window that ends at 0.7 s."""
    folder = tmp_path_factory.mktemp("models")

    def model(preset="wavelet-tangent"):
        path = folder / f"{preset}.json"
        if not path.exists():
            cues = [(2 + n, 1 + n % 2) for n in range(20)]
            bdf = write_bdf(folder / "training.bdf", biosemi_samples(24, cues, seed=7))
            window = [] if preset == "benimeli" else ["--set=window.start_s=0.1", "--set=window.end_s=0.7"]
            options = ["--preset", preset, "--montage", "biosemi16", "--events", "1=left,2=right", *window]
            done = run_bci("train", bdf, "-o", path, *options)
            assert done.returncode == 0, done.stderr
        return path

    return model
