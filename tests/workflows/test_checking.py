"""The signal check on real recordings."""

import mne
import pytest

from bci_realtime.config.loading import load_settings
from bci_realtime.recordings.reading import read_recording
from bci_realtime.recordings.signal_check import check_recording


def checked(path):
    return check_recording(read_recording(path), load_settings())


def failing(check):
    return {name: verdict.problem for name, verdict in check.electrodes.items() if not verdict.ok}


@pytest.mark.parametrize(("mode", "problem"), [(0, "flat"), (4, "rail")])
def test_every_electrode_fails_with_the_cap_off(real_data, mode, problem):
    check = checked(real_data / "biosemi" / f"MK2_speedmode{mode}_CMS_not_in_range_battery_charged.bdf")
    assert {verdict.problem for verdict in check.electrodes.values()} == {problem}
    assert not check.status.cms_in_range
    assert not check.status.battery_low


def test_a_real_activetwo_cap_passes_but_for_one_that_swings_by_a_millivolt(real_data):
    check = checked(real_data / "biosemi" / "activetwo-64ch-1s.bdf")
    assert failing(check) == {"FT7": "noise"}
    assert check.status.cms_in_range


def test_passive_electrodes_pass_with_their_blinks_offsets_and_mains(real_data):
    check = checked(real_data / "formats" / "OpenBCI_GUI-v6-blinks-jawClench-alpha.txt")
    assert len(check.electrodes) == 8
    assert check.ok


def test_physionet_subjects_pass(real_data):
    files = [path for path in sorted(real_data.glob("physionet/*R04.edf")) if "S007" not in path.name]
    assert len(files) == 11
    assert [path.name for path in files if not checked(path).ok] == []


def test_real_bridges_are_those_that_mne_finds(real_data):
    path = real_data / "physionet" / "S007R04.edf"
    raw = mne.io.read_raw(path, preload=True, verbose="error")
    pairs, _ = mne.preprocessing.compute_bridged_electrodes(raw, verbose="error")
    bridged = {raw.ch_names[at].strip("."): "bridged" for pair in pairs for at in pair}
    assert bridged
    assert failing(checked(path)) == bridged
