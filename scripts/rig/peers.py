"""The other contenders, each run as a process: `python peers.py mne-lsl` or `python peers.py floor`."""

import sys
import time

import numpy as np

STREAM = "BioSemi"
SAMPLES_PER_DECISION = 128


def mne_lsl() -> None:
    """MNE-LSL into pyRiemann's tangent space and a linear SVM, 8-30 Hz, 2 s windows, 16 a second.

    Written to be quick: 14 channels only, no acquisition thread, windows decimated to 256 Hz, one BLAS thread
    and scikit-learn's checks off. It records nothing and looks for no blinks. MNE-LSL can only poll.
    """
    import mne
    import sklearn
    from mne_lsl.lsl import StreamInfo, StreamOutlet
    from mne_lsl.stream import StreamLSL
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn.pipeline import make_pipeline
    from sklearn.svm import SVC

    mne.set_log_level("error")
    sklearn.set_config(assume_finite=True, skip_parameter_validation=True)
    model = make_pipeline(Covariances("scm"), TangentSpace(), SVC(kernel="linear"))
    model.fit(np.random.default_rng(0).normal(size=(40, 14, 512)), np.arange(40) % 2)
    outlet = StreamOutlet(StreamInfo("bci-control", "Control", 2, 16, "float32", "mne-lsl"))
    stream = StreamLSL(bufsize=2, name=STREAM).connect(acquisition_delay=None, timeout=60)
    stream.pick([f"A{pin}" for pin in range(3, 17)]).filter(8, 30)
    while True:
        stream.acquire()
        if stream.n_new_samples < SAMPLES_PER_DECISION:
            time.sleep(0.001)
            continue
        window, stamps = stream.get_data()
        # The buffer starts as zeros, whose covariance has no logarithm.
        score = model.decision_function(window[None, :, 7::8].astype(float))[0] if stamps[0] else 0.0
        outlet.push_sample(np.array([-score, score], np.float32), stamps[-1])


def floor() -> None:
    """Two bare LSL hops: waits for the samples and answers at once."""
    import pylsl

    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("bci-control", "Control", 2, 16, "float32", "floor"))
    info = pylsl.resolve_byprop("name", STREAM, timeout=60)[0]
    inlet, rows = pylsl.StreamInlet(info), np.empty((SAMPLES_PER_DECISION, info.channel_count()), np.float32)
    while True:
        _, stamps = inlet.pull_chunk(60, SAMPLES_PER_DECISION, rows, as_numpy=True)
        outlet.push_sample([1.0, -1.0], stamps[-1])


if __name__ == "__main__":
    {"mne-lsl": mne_lsl, "floor": floor}[sys.argv[1]]()
