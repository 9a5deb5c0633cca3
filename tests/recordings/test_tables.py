import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_realtime.errors import BciError
from bci_realtime.montage import MONTAGES
from bci_realtime.timing.gaps import Gap
from tests.chunking import seeds
from tests.recording_files import all_samples, noise, placed, read, said

SAMPLES = (noise(3, 200) + np.array([[0], [2500], [-12000]])).round(2)
LABELS = ["left"] * 80 + [""] * 20 + ["bras-levé"] * 100


@pytest.fixture
def opened(tmp_path):
    def save_and_read(lines, **options):
        (tmp_path / "table.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return read(tmp_path / "table.txt", **options)

    return save_and_read


def rows(*columns, separator=","):
    return [separator.join(map(str, row)) for row in zip(*columns, strict=True)]


@settings(max_examples=60)
@given(seeds)
def test_every_ordinary_way_of_saving_gives_the_same_result(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    separator, decimal = one_of(",", ";", "\t", " ", "   ", ", ", "|"), one_of(".", ",")
    quote = '"' if (separator == "," and decimal == ",") or rng.random() < 0.2 else ""
    spelling = one_of(".2f", ".8e", "+.3f")
    table = [["time", "C3", "Cz", "C4", "label"]]
    for index, (values, label) in enumerate(zip(SAMPLES.T, LABELS, strict=True)):
        numbers = [f"{index / 250:.3f}", *(format(value, spelling) for value in values)]
        table.append([*(number.replace(".", decimal) for number in numbers), label or "0"])
    ending = one_of("", separator)
    lines = [separator.join(f"{quote}{cell}{quote}" for cell in row) + ending for row in table]
    for at in rng.integers(1, 200, 3):
        lines.insert(at, one_of("", separator * 4, "# a remark"))
    lines = [
        *one_of([], ["Pilot study, day 2", ""], ["% exported 01/02/2024"]),
        *lines,
        *one_of([], [""], ["", ""]),
    ]
    path = tmp_path_factory.mktemp("table") / one_of("a.csv", "données 1.txt")
    encoding = one_of("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    path.write_bytes(one_of("\n", "\r\n", "\r").join(lines).encode(encoding))
    recording = read(path)
    assert (recording.layout.sfreq, recording.layout.names, recording.gaps) == (250, ("C3", "Cz", "C4"), ())
    np.testing.assert_array_equal(all_samples(recording), SAMPLES)
    assert [(e.sample, e.text, e.duration_s) for e in recording.events] == [
        (0, "left", 0.32),
        (100, "bras-levé", 0.4),
    ]


@pytest.mark.parametrize(("group", "decimal"), [(",", "."), (".", ","), ("\u00a0", ","), ("'", ".")])
def test_thousands_separators(opened, group, decimal):
    spelt = [[f"{v:_.2f}".replace(".", decimal).replace("_", group) for v in row] for row in SAMPLES]
    np.testing.assert_array_equal(all_samples(opened(rows(*spelt, separator=";"), sfreq=250)), SAMPLES)


def test_a_comma_that_may_mark_thousands_is_reported(opened):
    assert "taken as a decimal comma" in said(
        opened(["C3;C4", *["1,234;-12,500", "2,001;7,250"] * 9], sfreq=250)
    )


def test_decimal_commas_between_commas_are_refused(opened):
    with pytest.raises(BciError, match="names 3 columns, but its rows have 6"):
        opened(["C3,Cz,C4", *(row.replace(".", ",") for row in rows(*SAMPLES))], sfreq=250)


@pytest.mark.parametrize("torn", [0, 90, 199])
def test_a_torn_row_is_left_out_and_named(opened, torn):
    lines = rows(*SAMPLES)
    lines[torn] = lines[torn][:9]
    recording = opened(["C3,Cz,C4", *lines], sfreq=250)
    np.testing.assert_array_equal(all_samples(recording), np.delete(SAMPLES, torn, axis=1))
    assert f"line {torn + 2}." in said(recording)
    assert recording.gaps == ((Gap(90),) if torn == 90 else ())


@pytest.mark.parametrize("cell", ["", "NA", "#VALUE!", "12.5.1"])
@pytest.mark.parametrize(("row", "column"), [(0, 0), (0, 1), (50, 0), (50, 2)])
def test_a_cell_with_no_number_is_an_invalid_sample(opened, cell, row, column):
    cells, expected = SAMPLES.astype(object), SAMPLES.copy()
    cells[column, row], expected[column, row] = cell, np.nan
    recording = opened(["C3,Cz,C4", *rows(*cells)], sfreq=250)
    np.testing.assert_array_equal(all_samples(recording), expected)
    assert f"on line {row + 2}" in said(recording)


def test_bci_competition_iii_set_v(opened):
    values = np.vstack([noise(32, 600) + 4000, np.repeat([7, 2, 3], 200)])
    lines = ["".join(f"{value:16.7e}" for value in row) for row in values.T]
    with pytest.raises(BciError, match=r"600 rows of 32 channels.*--sfreq"):
        opened(lines)
    recording = opened(lines, sfreq=512, montage="biosemi32")
    assert placed(recording) == [(0, "7"), (200, "2"), (400, "3")]
    assert recording.events[1].duration_s == 200 / 512
    assert recording.layout.wearing("biosemi32").names == MONTAGES["biosemi32"]
    assert len(opened([line[:-16] for line in lines], sfreq=512).layout.channels) == 32


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("Time (ms)", np.arange(200) * 4),
        ("timestamp", 1557936053329 + np.arange(200) * 4),
        ("", 1557936053.329 + np.arange(200) / 250),
        ("clock", [f"12:00:{53 + n / 250:06.3f}" for n in range(200)]),
        (
            "when",
            [f"23:59:{59.8 + n / 250:.3f}" if n < 50 else f"00:00:0{n / 250 - 0.2:.3f}" for n in range(200)],
        ),
        ("date", [f"2024-02-01T12:00:{53 + n / 250:06.3f}Z" for n in range(200)]),
    ],
)
def test_the_rate_comes_from_any_kind_of_time_column(opened, name, times):
    recording = opened([f"{name},C3,Cz,C4", *rows(times, *SAMPLES)])
    assert (recording.layout.sfreq, recording.layout.names, recording.gaps) == (250, ("C3", "Cz", "C4"), ())


@given(st.sampled_from([128, 160, 250, 256, 333, 2048]), seeds)
def test_jitter_and_a_loss_do_not_bend_the_rate(tmp_path_factory, rate, seed):
    times = np.arange(3 * rate) / rate + np.random.default_rng(seed).uniform(0, 0.002, 3 * rate)
    times[rate:] += 0.5
    path = tmp_path_factory.mktemp("table") / "lossy.csv"
    path.write_text("\n".join(["time,C3", *rows(times.round(4), noise(1, 3 * rate)[0].round(1))]), "ascii")
    recording = read(path)
    assert (recording.layout.sfreq, recording.gaps) == (rate, (Gap(rate, pytest.approx(0.5, abs=0.01)),))


@pytest.mark.parametrize("below", [["-,-,-"], ["float,float,float"], ["(uV),(uV),(uV)", ",,"]])
def test_rows_between_the_names_and_the_numbers(opened, below):
    recording = opened(["Pilot,day,two", "C3,Cz,C4", *below, *rows(*SAMPLES)], sfreq=250)
    assert (recording.layout.names, recording.n_samples) == (("C3", "Cz", "C4"), 200)


def test_numbers_for_names_are_no_sample(opened):
    for header in (",0,1,2", "index,1,2,3"):
        np.testing.assert_array_equal(
            all_samples(opened([header, *rows(range(200), *SAMPLES)], sfreq=250)), SAMPLES
        )


def test_what_cannot_be_known_is_asked_for(opened):
    with pytest.raises(BciError, match=r"no usable times in time.*--sfreq"):
        opened(["time,C3,Cz,C4", *rows(range(200), *SAMPLES)])
    with pytest.raises(BciError, match="Time runs backwards"):
        opened(["time,C3,Cz,C4", *rows(-np.arange(200) / 250, *SAMPLES)])
    with pytest.raises(BciError, match="transpose it"):
        opened(rows(*SAMPLES.T), sfreq=250)
    assert "time column gives 250 Hz" in said(
        opened(["t,C3,Cz,C4", *rows(np.arange(200) / 250, *SAMPLES)], sfreq=500)
    )


@pytest.mark.parametrize("header", [["C3 (mV),Cz [mV],C4_mV"], ["C3,Cz,C4", "mV,mV,mV"]])
def test_units_in_the_header(opened, header):
    recording = opened(["# sampling rate: 0.25 kHz", *header, *rows(*SAMPLES / 1000)])
    assert (recording.layout.sfreq, recording.layout.names, recording.notes) == (250, ("C3", "Cz", "C4"), ())
    np.testing.assert_allclose(all_samples(recording), SAMPLES)


def test_volts_with_no_unit_are_reported(opened):
    lines = ["C3,Cz,C4", *rows(*SAMPLES / 1e6)]
    assert "implausible amplitude" in said(opened(lines, sfreq=250))
    np.testing.assert_allclose(all_samples(opened(lines, sfreq=250, unit="V")), SAMPLES)


def test_names_for_every_column_settle_their_roles(opened):
    lines = rows(*SAMPLES, [0] * 200)
    assert len(opened(lines, sfreq=250).layout.channels) == 3
    assert opened(lines, sfreq=250, names="C3,Cz,C4,Pz").layout.names == ("C3", "Cz", "C4", "Pz")
    assert opened(lines, sfreq=250, names="C3,Cz,C4").layout.names == ("C3", "Cz", "C4")


def test_zero_is_a_class_only_as_one_of_two_states_or_when_asked(opened):
    def texts(name, labels, **options):
        recording = opened([f"C3,{name}", *rows(SAMPLES[0], np.repeat(labels, 50))], sfreq=50, **options)
        return "".join(event.text for event in recording.events)

    assert texts("class", [0, 1, 0, 1]) == "0101"
    assert texts("marker", [0, 1, 0, 1]) == "11"
    assert texts("class", [0, 1, 0, 2]) == "12"
    assert texts("class", [0, 1, 0, 2], events="0=rest,1=left") == "0102"


COMMENTS = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz", "%First Column = SampleIndex"]


@pytest.mark.parametrize("n_channels", [4, 8, 16])
@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("n_extras", [0, 3, 4, 5])
def test_openbci_without_column_names(opened, n_channels, decimal, n_extras):
    eeg, index = noise(n_channels, 300).round(2), np.r_[:100, 103:303]
    clock = [f"12:00:{10 + n / 250:06.3f}" for n in index]
    numbers = [[f"{v:.2f}".replace(".", decimal) for v in row] for row in (*eeg, *np.full((3, 300), 0.5))]
    columns = [index % 256, *numbers, clock, 1557936053329 + 4 * index][: 1 + n_channels + n_extras]
    recording = opened([*COMMENTS, *rows(*columns, separator=", ")])
    np.testing.assert_array_equal(all_samples(recording), eeg)
    assert (recording.layout.sfreq, recording.gaps, recording.events) == (250, (Gap(100, 3 / 250),), ())


@pytest.mark.parametrize("skipped", [[], [4], [0, 1, 2, 3], [0, 1, 2, 3, 4]])
def test_real_openbci_with_or_without_its_comments_and_names(real_data, opened, skipped):
    lines = next(real_data.glob("formats/OpenBCI*")).read_text("ascii").splitlines()[:1505]
    lines[105] = lines[105].replace(",0, 12:00", ",3.0, 12:00")
    recording = opened([line for number, line in enumerate(lines) if number not in skipped])
    expected = np.loadtxt(lines[5:], delimiter=",", usecols=range(1, 9))
    np.testing.assert_array_equal(all_samples(recording).T, expected)
    assert (recording.layout.sfreq, placed(recording), recording.gaps) == (250, [(100, "3")], ())


@pytest.mark.parametrize("name", ["Status", "Trig1"])
def test_a_status_word_in_a_table_is_masked(opened, name):
    status = -6815744 + np.repeat([0, 5, 0, 6], 50)
    assert placed(opened([f"C3,{name}", *rows(SAMPLES[0], status)], sfreq=250)) == [(50, "5"), (150, "6")]


def test_trials_whose_time_starts_afresh_are_separate(opened):
    recording = opened(["time,C3,class", *rows(np.arange(200) % 100 / 125, SAMPLES[0], ["left"] * 200)])
    assert (recording.layout.sfreq, placed(recording)) == (125, [(0, "left"), (100, "left")])
    assert recording.gaps == (Gap(100),)


def test_labels_may_come_first(opened):
    recording = opened(rows(np.repeat([1, 2], 100), *SAMPLES), sfreq=250)
    assert (len(recording.layout.channels), placed(recording)) == (3, [(0, "1"), (100, "2")])


def test_coarse_times_and_split_decimals_are_not_guessed_at(opened):
    with pytest.raises(BciError, match="--sfreq"):
        opened(["time (s),C3", *rows(np.arange(200) // 64, SAMPLES[0])])
    with pytest.raises(BciError, match="commas both between"):
        opened([row.replace(".", ",") for row in rows(*SAMPLES)], sfreq=250)


def test_one_stray_time_changes_nothing(opened):
    times = np.arange(200) / 250
    times[70] = 99
    recording = opened(["time,C3", *rows(times, SAMPLES[0])])
    assert (recording.layout.sfreq, recording.gaps) == (250, ())


def sparse(cells, length=1200):
    return [cells.get(row, "") for row in range(length)]


def test_a_headsets_measures_and_marker_companions(opened):
    header = "Timestamp,EEG.Counter,EEG.AF3,EEG.AF4,MarkerIndex,MarkerType,MarkerValueInt,"
    header += "EEG.MarkerHardware,POW.AF3.Alpha"
    markers = [sparse({1100: first, 1150: second}) for first, second in ((1, 2), (1, 1), (2, 2), (1, 0))]
    columns = (
        1.7e9 + np.arange(1200) / 128,
        np.arange(1200) % 128,
        *noise(2, 1200),
        *markers,
        sparse({16: 2.5}),
    )
    recording = opened(["title:a, sampling rate:eeg_128;pow_8", header, *rows(*columns)])
    assert [c.name for c in recording.layout.channels if c.kind == "eeg"] == ["EEG.AF3", "EEG.AF4"]
    assert (placed(recording), recording.started.year) == ([(1100, "2"), (1150, "2")], 2023)
    assert "invalid" not in said(recording)


def test_a_counter_with_no_telling_name_is_no_eeg(opened):
    recording = opened(rows(*SAMPLES[:2], range(200), SAMPLES[2]), sfreq=250)
    assert [channel.kind for channel in recording.layout.channels] == ["eeg", "eeg", "other", "eeg"]


def test_empty_cells_part_two_pulses_of_a_trigger(opened):
    recording = opened(["C3,TriggerIn", *rows(SAMPLES[0], sparse({50: 3, 90: 3}, 200))], sfreq=250)
    assert placed(recording) == [(50, "3"), (90, "3")]


@pytest.mark.parametrize(("name", "ending"), [("Elements", ""), ("Elements", ","), ("Remark", ",")])
def test_an_event_on_a_row_of_its_own_is_no_sample(opened, name, ending):
    times, eeg = [f"2020-01-01 12:00:{n / 250:06.3f}" for n in range(1200)], noise(2, 1200).round(2)
    lines = [line + ending for line in rows(times, *eeg)]
    for row, text in ((1100, "/Marker/1"), (1100, "/blink"), (700, "/Marker/1")):
        lines.insert(row, f"{times[row]},,,{text}")
    recording = opened([f"TimeStamp,RAW_TP9,RAW_TP10,{name}", *lines])
    np.testing.assert_array_equal(all_samples(recording), eeg)
    assert placed(recording) == [(700, "/Marker/1"), (1100, "/blink"), (1100, "/Marker/1")]
    assert recording.gaps == ()


def test_a_row_without_quotes_among_quoted_ones(opened):
    recording = opened(["C3,C4", *['"1,200.5",3'] * 20, "999.5,4"], sfreq=250)
    assert all_samples(recording)[0, -2:].tolist() == [1200.5, 999.5]


def test_a_lost_sample_within_a_label_stays_a_sample(opened):
    lines = rows(*SAMPLES, ["left"] * 200)
    lines[50] = ",,,left"
    recording = opened(["C3,Cz,C4,label", *lines], sfreq=250)
    assert (recording.n_samples, placed(recording)) == (200, [(0, "left")])


def test_codes_that_share_a_cell_are_events_of_their_own(opened):
    codes, dates = sparse({9: "11:12", 50: "769", 51: "769:33282"}, 200), sparse({9: "10:10"}, 200)
    lines = ["C3,Event Id,Event Date", *rows(SAMPLES[0], codes, dates)]
    assert placed(opened(lines, sfreq=250)) == [(9, "11"), (9, "12"), (50, "769"), (51, "33282")]
    assert placed(opened(lines, sfreq=250, events="11:12=left"))[0] == (9, "11:12")


def test_capitals_do_not_make_another_label_unless_both_are_named(opened):
    lines = ["C3,label", *rows(SAMPLES[0], ["left."] + ["left"] * 99 + ["LEFT"] + ["left"] * 99)]
    recording = opened(lines, sfreq=250)
    assert (placed(recording), '"LEFT" as "left"' in said(recording)) == ([(0, "left")], True)
    assert placed(opened(lines, sfreq=250, events="LEFT=a")) == [(0, "LEFT")]
    assert len(opened(lines, sfreq=250, events="left=a,LEFT=b").events) == 3


@pytest.mark.parametrize(("n_samples", "names"), [(5000, [""] * 8), (500, ["C3,", "Cz,", "C4,"])])
def test_a_transposed_table_is_refused_at_once(opened, n_samples, names):
    lines = [
        name + row for name, row in zip(names, rows(*noise(n_samples, len(names)).round(3)), strict=True)
    ]
    began = time.process_time()
    with pytest.raises(BciError, match="a row per channel"):
        opened(lines, sfreq=250)
    assert time.process_time() - began < 1
