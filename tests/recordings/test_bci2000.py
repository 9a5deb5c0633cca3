from datetime import datetime

import mne
import numpy as np
import pytest

from bci_realtime.errors import BciError
from tests.recording_files import all_samples, bci2000_bytes, noise, placed, read, said

COUNTS = (noise(2, 400) * 10).round()
CODES = np.repeat([0, 300, 0, 2], 100)


@pytest.mark.parametrize("value_format", ["int16", "int32", "float32"])
def test_gains_offsets_names_and_stimuli(tmp_path, value_format):
    path = tmp_path / "S001R01.dat"
    path.write_bytes(bci2000_bytes(COUNTS, "StimulusCode", CODES, value_format))
    recording = read(path)
    assert (recording.layout.names, recording.layout.sfreq, recording.notes) == (("C3", "EEG C4"), 200, ())
    assert [(e.sample, e.text, e.duration_s) for e in recording.events] == [
        (100, "300", 0.5),
        (300, "2", 0.5),
    ]
    assert recording.started == datetime(2008, 9, 4, 12, 59, 22)
    theirs = mne.io.read_raw_bci2k(path, preload=True, verbose="error").get_data()
    np.testing.assert_array_equal(theirs[2], CODES)
    np.testing.assert_allclose(all_samples(recording), (theirs[:2] - [[0], [5]]) * [[0.1], [0.2]])


def test_any_state_can_give_the_events(tmp_path):
    path = tmp_path / "a.dat"
    path.write_bytes(bci2000_bytes(COUNTS, "TargetCode", CODES))
    assert placed(read(path)) == [(100, "300"), (300, "2")]
    path.write_bytes(bci2000_bytes(COUNTS, "Cue", CODES)[:-1])
    assert "--markers: Running, Cue" in said(read(path))
    assert placed(read(path, markers="cue")) == [(100, "300"), (300, "2")]
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(BciError, match="damaged"):
        read(path)
