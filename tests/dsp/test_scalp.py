import mne
import numpy as np

from bci_realtime.dsp.scalp import scalp_position


def test_positions_match_mnes_biosemi_cap():
    for name, place in mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"].items():
        from_top = np.degrees(np.arccos(place[2] / np.linalg.norm(place)))
        expected = from_top / 92 * place[:2] / max(1e-9, np.linalg.norm(place[:2]))
        assert np.linalg.norm(scalp_position(name) - expected) < 0.06, name


def test_other_spellings_have_the_same_place_and_other_names_none():
    assert scalp_position("EEG T3-Ref") == scalp_position("T7")
    assert scalp_position("EX1") is None
