"""What users stored with a released version, and programs that they wrote against it, keep working."""

import inspect
import json
import shutil

import pytest
import typer

import bci_realtime
from bci_realtime.cli.main import build_app
from bci_realtime.config.explain import setting_names
from bci_realtime.config.loading import load_settings, read_toml
from bci_realtime.ui.operator.setup import recall_setup
from tests.support import RELEASED, bci_json

DECISIONS, INTERFACE = (
    json.loads((RELEASED / f"{name}.json").read_text("ascii")) for name in ("decisions", "interface")
)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "stored"))


@pytest.mark.parametrize("model", DECISIONS)
def test_a_model_gives_the_same_scores(model, stored):
    trials = bci_json("decode", "feedback", "--model", model)["trials"]
    assert any(trial["scores"] for trial in DECISIONS[model])
    for now, then in zip(trials, DECISIONS[model], strict=True):
        assert {key: now[key] for key in then} == then | {"scores": pytest.approx(then["scores"], abs=1e-7)}


@pytest.mark.parametrize(
    ("session", "trials"), [("calibration", 12), ("feedback", 6), ("feedback-other-cap", 2)]
)
def test_a_session_verifies_and_is_reported(session, trials, stored):
    result = bci_json("verify", session)
    assert (result["ok"], result["trials"], result["notes"]) == (True, trials, [])
    assert sum(bci_json("report", session)["summary"]["cued"].values()) == trials


def test_a_prior_still_blends(stored):
    window = ["--set=window.start_s=0.2", "--set=window.end_s=1.2"]
    trained = bci_json("train", "calibration", "-o", "new.json", "--set=features.prior=prior.json", *window)
    assert "(2 recordings, on 3 electrodes) was blended" in trained["notes"][0]


@pytest.mark.parametrize("file", sorted(RELEASED.glob("settings/*.toml")), ids=lambda file: file.stem)
def test_a_settings_file_keeps_every_value(file):
    loaded = load_settings(config=file).model_dump(mode="json")
    for name, section in read_toml(file).items():
        kept = {key: loaded[name][key] for key in section} if isinstance(section, dict) else loaded[name]
        assert kept == section


def test_the_windows_set_up_comes_back_whole(monkeypatch):
    monkeypatch.setenv("BCI_CONFIG_DIR", str(RELEASED))
    setup, doubt = recall_setup()
    then = json.loads((RELEASED / "setup.json").read_text("ascii"))["setup"]
    assert (then.pop("keep_blinks"), setup.blinks) == (True, "keep")
    assert ({key: getattr(setup, key) for key in then}, doubt) == (then, None)


@pytest.mark.parametrize("name", INTERFACE["options"])
def test_a_command_still_takes_its_options(name):
    app = typer.main.get_command(build_app())
    parameters = (app.commands[name] if name else app).params
    taken = {option for parameter in parameters for option in (*parameter.opts, *parameter.secondary_opts)}
    assert set(INTERFACE["options"][name]) <= taken


@pytest.mark.parametrize("command", INTERFACE["json_keys"])
def test_a_command_still_prints_its_keys(command, stored):
    printed = bci_json(*command.split())
    assert set(INTERFACE["json_keys"][command]) <= set(printed)
    assert "summary" not in printed or set(INTERFACE["summary_keys"]) <= set(printed["summary"])


def test_every_setting_and_api_name_is_still_known():
    assert set(INTERFACE["settings"]) <= set(setting_names())
    assert all(callable(getattr(bci_realtime, name)) for name in INTERFACE["names"])


@pytest.mark.parametrize("name", INTERFACE["calls"])
def test_a_call_still_takes_its_arguments(name):
    """In the list, `*` starts an argument that only goes by name, and `=` ends one that may be left out."""
    owner, _, method = name.partition(".")
    function = getattr(getattr(bci_realtime, owner), method) if method else getattr(bci_realtime, owner)
    signature, instance = inspect.signature(function), ["self"] * bool(method)
    then = INTERFACE["calls"][name]
    in_order = [*instance, *(each.rstrip("=") for each in then if not each.startswith("*"))]
    by_name = {each.strip("*="): None for each in then if each.startswith("*")}
    assert list(signature.bind(*in_order, **by_name).arguments)[: len(in_order)] == in_order
    signature.bind(*instance, *(each for each in then if not each.endswith("=")))


def test_the_apis_objects_keep_their_members():
    model = bci_realtime.load_model(RELEASED / "models" / "benimeli.json")
    recording = bci_realtime.read(RELEASED / "calibration")
    assert (model.classes, model.channels) == (("left", "right"), ("C3", "Cz", "C4"))
    assert model.training["recordings"] == ["calibration"]
    assert (recording.path.name, recording.layout.sfreq) == ("calibration", 128)
    assert recording.layout.names[:2] == ("Trig1", "A1")
    assert recording.duration_s == recording.n_samples / 128
    assert recording.read(3, 8, [1, 2]).shape == (2, 5)
    assert sorted(event.text for event in recording.events if event.sample) == ["left"] * 6 + ["right"] * 6
