import pytest

from bci_realtime.config.loading import load_settings, read_toml
from bci_realtime.errors import BciError
from bci_realtime.workflows.planning import make_plan
from tests.support import bci_said

TEXT = '# Réglages\r\n[input]\r\nstream = "Écran"\r\n[window]\r\nend_s = 1.5'


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "utf-8"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16-le"), ("\ufeff", "utf-16-be"), ("", "cp1252")],
)
def test_every_encoding_that_notepad_offers(tmp_path, mark, encoding):
    (tmp_path / "mes réglages.toml").write_bytes((mark + TEXT).encode(encoding))
    settings = load_settings(config=tmp_path / "mes réglages.toml")
    assert (settings.input.stream, settings.window.end_s) == ("Écran", 1.5)


def test_words_in_another_code_page_are_doubted_or_refused(tmp_path):
    file, line = tmp_path / "own.toml", 'paradigm.texts.paused = "Пауза"'
    for model in (None, "prior"):
        for text, encoding in ((line, "utf-8"), (f"# {line}", "cp1251")):
            file.write_bytes(text.encode(encoding))
            assert make_plan(model, config=file).notes == ()
        file.write_bytes(line.encode("cp1251"))
        assert '"Ïàóçà"' in make_plan(model, config=file).notes[0]
    file.write_bytes(
        f'version = 1\nsettings.{line}\ndays = [{{ steps = [{{ do = "check" }}] }}]'.encode("cp1251")
    )
    assert "save it as UTF-8" in bci_said("study", file, "--subject=P01", "--plan", "--out", tmp_path)
    file.write_bytes(line.replace("Пауза", "一時停止、少々").encode("cp932"))
    with pytest.raises(BciError, match="Save it as UTF-8"):
        read_toml(file)


def test_the_txt_that_notepad_adds_is_pointed_out(tmp_path):
    (tmp_path / "own.toml.txt").write_text(TEXT, "utf-8")
    with pytest.raises(BciError, match=r"own\.toml\.txt"):
        load_settings(config=tmp_path / "own.toml")


@pytest.mark.parametrize(
    "value", [r'"C:\new\table"', r'"pictures\right.png"', r'"C:\Users"', "“left”", "1,5"]
)
def test_a_value_that_toml_would_mangle_is_refused(tmp_path, value):
    (tmp_path / "own.toml").write_text(f"cue = {value}", "utf-8")
    with pytest.raises(BciError, match="single"):
        read_toml(tmp_path / "own.toml")


@pytest.mark.parametrize("value", [r"'C:\new\a.png'", r'"C:\\new\\a.png"', r'"two\nlines"', r'1 # "C:\new"'])
def test_backslashes_that_are_meant_pass(tmp_path, value):
    (tmp_path / "own.toml").write_text(f"cue = {value}", "utf-8")
    assert "cue" in read_toml(tmp_path / "own.toml")
