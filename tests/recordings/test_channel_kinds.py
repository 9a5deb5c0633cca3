from xml.etree import ElementTree

import numpy as np
import pytest

from bci_realtime.config.inputs import InputSettings
from bci_realtime.montage import PINS
from bci_realtime.recordings.stream_info import stream_layout
from tests.recording_files import edf_bytes, noise, placed, read, said


def described(labels, each="<type>EEG</type><unit>microvolts</unit>", desc="", **options):
    channels = "".join(f"<channel><label>{label}</label>{each}</channel>" for label in labels)
    info = ElementTree.fromstring(
        f"<info><name>amp</name><channel_count>{len(labels)}</channel_count><nominal_srate>250</nominal_srate>"
        f"<desc><channels>{channels}</channels>{desc}</desc></info>"
    )
    return stream_layout(info, InputSettings(**options))


def of_kind(layout, kind):
    return [channel.name for channel in layout.channels if channel.kind == kind]


@pytest.mark.parametrize(
    "names",
    [
        "Timestamp,TIME_STAMP_ms,COUNTER,Interpolate,RAW_CQ,CQ_AF3,EQ.OVERALL,POW.AF3.BetaL,MOT.Q0,EEG.Battery",
        "Delta_TP9,HSI_AF7,HeadBandOn,Gyro_X,Accelerometer_Z,PPG_IR,Heart_Rate",
        "Battery Level,Validation Indicator,Link Quality,ACCX,Sample Index,Packet Counter,Not Used,Other",
        "MarkerIndex,MarkerType,Marker Time,Trigger Counter,Battery Status,C3 impedance,sampleCount",
    ],
)
def test_bookkeeping_is_no_eeg_whatever_it_claims(names):
    layout, (note,) = described(["left", *names.split(",")])
    assert of_kind(layout, "other") == names.split(",")
    assert all(name in note for name in names.split(","))


@pytest.mark.parametrize(
    "names",
    [
        "ch1,Channel 2,EEG 3,EEG4,EXG Channel 5,7,E128,RAW_TP9,EEG.AF3,POL C4",
        "C3,Cz,C3-Cz,Pz-A1,FFC1h,FFT9h,TPP10h,POO9h,OI1h,AFp1,Nz,M1,CB2,Sp1,LM,Mastoid R,Temporal left",
        "MiPf,LLPf,RLPf,LMFr,RMFr,LDCe,RDCe,A2,A1",
        "Канал 1,Канал 2,Канал 3",
    ],
)
def test_electrodes_with_odd_names_are_eeg(names):
    layout, notes = described(names.split(","))
    assert (of_kind(layout, "eeg"), notes) == (names.split(","), [])


def test_names_that_no_list_foresees_stand_out_among_electrodes():
    layout, _ = described(["C3", "Cz", "C4", "Zähler", "Fit_C3", "Akku", "PM.Interest.Raw"])
    assert of_kind(layout, "eeg") == ["C3", "Cz", "C4"]
    assert of_kind(described(["C3", "C4"], "<type>Impedance</type>")[0], "eeg") == []


def test_a_biosemi_stream_raises_no_note():
    layout, notes = described(["Trig1", *PINS[:128], "EX1", "EXG8", "AUX16", "AIB1", "GSR1", "Erg1", "Temp"])
    assert (len(of_kind(layout, "eeg")), of_kind(layout, "trigger"), notes) == (128, ["Trig1"], [])


@pytest.mark.parametrize(
    ("names", "options", "trigger"),
    [
        (["HardwareMarker", "Markers"], {}, "Markers"),
        (["HardwareMarker", "Markers"], {"markers": "HardwareMarker"}, "HardwareMarker"),
        (["MARKER_HARDWARE"], {}, "MARKER_HARDWARE"),
        (["MarkerIndex", "MarkerType", "MarkerValueInt", "EEG.MarkerHardware"], {}, "MarkerValueInt"),
        (["TriggerIn", "StimTrak"], {}, "TriggerIn"),
    ],
)
def test_the_channel_with_a_markers_value_is_the_trigger(names, options, trigger):
    assert of_kind(described(["C3", "C4", *names], **options)[0], "trigger") == [trigger]


@pytest.mark.parametrize("each", ["", "<type>Data</type>", "<type>Misc</type>"])
@pytest.mark.parametrize("labels", [[""] * 4, ["Ch1", "Ch2", "Ch3", "Ch4"]])
def test_only_the_named_of_unnamed_channels_are_eeg(labels, each):
    layout, notes = described(labels, each, names="C3,C4")
    assert (of_kind(layout, "eeg"), len(of_kind(layout, "other"))) == (["C3", "C4"], 2)
    assert "left out: ch3, ch4" in notes[0].casefold()


def test_naming_the_first_electrodes_keeps_the_rest():
    assert of_kind(described(["EEG 1", "EEG 2"], names="Fp1")[0], "eeg") == ["Fp1", "EEG 2"]


@pytest.mark.parametrize("tag", ["scalingfactor", "scaling_factor"])
def test_a_scaling_factor_multiplies_the_unit(tag):
    each = f"<unit>microvolts</unit><{tag}>0.1</{tag}>"
    for options, scale in (({}, 0.1), ({"unit": "mV"}, 100)):
        layout, _ = described(["C3", "Trigger"], each, **options)
        assert [channel.microvolts_per_unit for channel in layout.channels] == [scale, 1]


def test_our_own_recordings_keep_the_kinds_of_their_run():
    scale = "<microvolts_per_unit>1.0</microvolts_per_unit>"
    layout, _ = described(["C3", "C4", "spare"], f"<type>EEG</type>{scale}")
    assert len(of_kind(layout, "eeg")) == 3
    layout, notes = described(["ch9", "HardwareMarker"], f"<type>Misc</type>{scale}")
    assert (len(of_kind(layout, "other")), notes) == (2, [])


def test_a_stream_names_its_maker():
    layout, _ = described(PINS[:16], desc="<acquisition><manufacturer>g.tec</manufacturer></acquisition>")
    assert (layout.manufacturer, layout.is_biosemi) == ("g.tec", False)


def test_an_edf_whose_every_signal_claims_microvolts(tmp_path):
    value = np.repeat([0, 2, 0, 2], 25)
    signals = dict(zip(["AF3", "AF4", "RAW_CQ"], noise(3, 100), strict=True))
    signals |= {"MARKER_HARDWARE": value // 2, "MarkerIndex": value * 3, "MarkerValueInt": value}
    (tmp_path / "a.edf").write_bytes(edf_bytes(signals, 1))
    recording = read(tmp_path / "a.edf")
    assert (of_kind(recording.layout, "eeg"), placed(recording)) == (["AF3", "AF4"], [(25, "2"), (75, "2")])
    assert "RAW_CQ, MARKER_HARDWARE, MarkerIndex" in said(recording)
