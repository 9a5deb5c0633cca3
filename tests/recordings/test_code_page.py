import pytest

from bci_realtime.config.loading import load_settings
from bci_realtime.errors import BciError
from tests.recording_files import edf_bytes, noise, read, said, write_brainvision


def table(folder, label):
    rows = [b"%.1f;%s" % (value, label * (row == 30)) for row, value in enumerate(noise(1, 40)[0])]
    (folder / "a.csv").write_bytes(b"\r\n".join([b"# rate", b"C3 (uV);label", *rows]))
    return folder / "a.csv"


def edf(folder, label):
    annotations = [b"+0\x14\x14\0+0.5\x14%s\x14\0" % label]
    (folder / "a.edf").write_bytes(edf_bytes({"C3": noise(1, 250)[0]}, 1, annotations=annotations))
    return folder / "a.edf"


def brainvision(folder, label):
    write_brainvision(folder)
    markers = (folder / "a.vmrk").read_bytes().replace(b"UTF-8", b"ANSI").replace(b"S  1", label)
    (folder / "a.vmrk").write_bytes(markers)
    return folder / "a.vhdr"


def first_label(recording):
    return recording.events[0].text.removeprefix("Stimulus/")


@pytest.mark.parametrize("write", [table, edf, brainvision])
@pytest.mark.parametrize(
    ("label", "encoding"),
    [("левая 1", "cp1251"), ("lewa_ręka", "cp1250"), ("左手ポ", "cp932"), ("左", "gbk")],
)
def test_a_code_page_is_settled_by_the_user_or_else_doubted(tmp_path, write, label, encoding):
    path = write(tmp_path, label.encode(encoding))
    for options in ({"events": {label: "left"}}, {"encoding": encoding}):
        recording = read(path, sfreq=250, **options)
        assert (first_label(recording), recording.notes) == (label, ())
    assert "input.encoding" in said(read(path, sfreq=250))


@pytest.mark.parametrize("write", [table, edf, brainvision])
def test_utf8_stays_utf8(tmp_path, write):
    recording = read(write(tmp_path, "левая".encode()), sfreq=250, encoding="cp1251")
    assert (first_label(recording), recording.notes) == ("левая", ())


def test_a_micro_sign_raises_no_doubt(tmp_path):
    path = table(tmp_path, b"left")
    path.write_bytes(path.read_bytes().replace(b"uV", b"\xb5V"))
    recording = read(path, sfreq=250)
    assert (recording.layout.names, recording.notes) == (("C3",), ())


@pytest.mark.parametrize("encoding", ["russian", "hex"])
def test_an_unknown_code_page_is_refused(encoding):
    with pytest.raises(BciError, match="such as cp1250"):
        load_settings(None, None, {"input.encoding": encoding})


def test_the_channel_names_of_an_edf_are_labels_too(tmp_path):
    path = tmp_path / "a.edf"
    signals = edf_bytes({"C3": noise(1, 250)[0], "1234567": noise(1, 250)[0]}, 1)
    path.write_bytes(signals.replace(b"1234567", "Затылок".encode("cp1251")))
    assert read(path, encoding="cp1251").layout.names == ("C3", "Затылок")
    assert "input.encoding" in said(read(path))
