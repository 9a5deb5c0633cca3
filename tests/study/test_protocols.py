"""A protocol is checked whole, and a subject's place in it is read from the disk."""

from itertools import islice

import pytest

from bci_realtime.errors import BciError
from bci_realtime.paradigm.screen import Phase
from bci_realtime.recordings.session_folder import SessionFolder
from bci_realtime.streams.simulator.amplifier import SimulatedAmplifier
from bci_realtime.streams.simulator.subject import Traits
from bci_realtime.study.protocol import load_protocol, shipped_protocols
from bci_realtime.workflows.running import RunOptions, prepare_run
from bci_realtime.workflows.studying import Study
from tests.scripted import ScriptedSource, drive, simulated
from tests.support import bci_error, bci_json

HEAD = 'version = 1\n[settings.input]\nmontage = "biosemi16"\n[settings.live]\npublish = false\n'


def written(folder, steps, head=HEAD):
    (path := folder / "plan.toml").write_text(f"{head}\n[[days]]\nsteps = [{steps}]\n", encoding="utf-8")
    return path


def opened(path, subject="P01"):
    return Study(load_protocol(path), RunOptions(path.parent / "out", subject))


def run_step(study, seed=0, stop_after_s=None):
    amplifier = SimulatedAmplifier(Traits(sfreq=256, seed=seed), "amp")
    script = simulated(amplifier)
    if stop_after_s:
        script = islice(script, 32 * stop_after_s)
    source = ScriptedSource(script, amplifier.layout)
    outcome = drive(prepare_run(source, *study.next_run(), source.clock), source)
    study.finish_run(outcome)
    return outcome


@pytest.mark.parametrize("name", shipped_protocols())
def test_the_shipped_protocols_fit_an_hour_a_day(name, tmp_path):
    study = Study(load_protocol(name), RunOptions(tmp_path, "P01"))
    assert len(study.protocol.days) == {"benimeli": 3, "five-days": 5, "quick-start": 1}[name]
    assert 10 * 60 < study.seconds_left() < (16 if name == "quick-start" else 40) * 60


@pytest.mark.parametrize(
    ("steps", "head", "words"),
    [
        ('{ do = "chek" }', HEAD, 'step 1: there is no step "chek". Did you mean check'),
        (
            '{ do = "check" }, { do = "calibrate", trails = 3 }',
            HEAD,
            'step 2, "trails" is unknown. Did you mean trials',
        ),
        ('{ do = "calibrate", trials = 0 }', HEAD, "trials cannot be 0"),
        ('{ do = "calibrate", learn = true }', HEAD, "takes no learn"),
        ('"check"', HEAD, "is not a table"),
        ('{ do = "check" }', "", "version is missing"),
        ('{ do = "check" }', "version = 2", "Upgrade"),
        ('{ do = "check" }', "version = 1\n[settings.paradigm]\ncue_z = 1", "cue_s"),
        ('{ do = "practice" }, { do = "train" }', HEAD, "step 2: There is nothing to train on"),
        ('{ do = "feedback" }', 'version = 1\n[settings]\npreset = "benimeli"', "Feedback needs a model"),
        (
            '{ do = "feedback" }',
            'version = 1\n[settings.paradigm]\nclasses = "rest,song"',
            "knows only left, right",
        ),
        (
            '{ do = "calibrate" }, { do = "train" }, { do = "feedback", learn = true }',
            'version = 1\n[settings]\npreset = "yang"',
            "cannot learn",
        ),
        ('{ do = "calibrate", settings.window.end_s = 3 }', HEAD, "Move window to [settings]"),
        (
            '{ do = "check" }',
            'version = 1\n[settings.paradigm.texts]\nscore = "{rigth}"',
            "{correct} and {trials}",
        ),
    ],
)
def test_a_faulty_protocol_is_refused_before_anything_starts(steps, head, words, tmp_path):
    assert words in bci_error(
        "study", written(tmp_path, steps, head), "--subject=P01", "--out", tmp_path / "out"
    )
    assert not (tmp_path / "out").exists()


def test_trials_given_as_an_option_are_planned_and_run(tmp_path):
    study = Study(
        load_protocol("quick-start"), RunOptions(tmp_path, "P01"), overrides={"paradigm.trials_per_class": 3}
    )
    study.go_to(4)
    assert study.step.title == "Feedback, 3 per class, learning"
    assert study.next_run()[0].settings.paradigm.trials_per_class == 3


def test_a_study_needs_a_known_protocol_and_a_subject():
    assert "five-days" in bci_error("study", "five-day", "--subject=P01")
    assert "--subject" in bci_error("study", "five-days")


def test_a_run_that_is_cut_short_is_kept_marked_and_done_again(tmp_path):
    path = written(
        tmp_path,
        '{ do = "check" }, { do = "practice", trials = 1 }, { do = "calibrate", trials = 3 }, '
        '{ do = "train" }, { do = "feedback", trials = 1, learn = true, times = 2 }',
    )
    study = opened(path)
    study.finish_step(skipped=True)
    practice = run_step(study)
    cut_short = run_step(study, 1, stop_after_s=15)
    assert (cut_short.is_complete, cut_short.error) == (False, None)
    study = opened(path)
    assert (study.at, study.outcomes()) == (3, {1: "skipped", 2: "done", 3: "incomplete"})
    assert opened(path, "P02").at == 1
    calibration = run_step(study, 2)
    trained, model = study.train()
    assert trained.model.training["recordings"] == [calibration.folder.path.name]
    assert "it was practice" in bci_error("train", practice.folder.path, "-o", tmp_path / "model.json")
    first = run_step(opened(path), 3)
    assert (
        first.folder.model.read_bytes().count(calibration.folder.path.name.encode()) == 1 and model.is_file()
    )
    study = opened(path)
    assert study.next_run()[0].model.training["recordings"][-1] == first.folder.path.name
    assert (first.folder.path / "protocol.toml").read_bytes() == path.read_bytes()
    assert SessionFolder.open(first.folder.path).place == ("plan", 1, 5)
    run_step(study, 4)
    assert study.screens()[0].phase is Phase.DONE and study.screens()[0].score.trials == 2
    assert opened(path).is_finished
    runs = bci_json("progress", tmp_path / "out")["runs"]
    assert [run["complete"] for run in runs] == [True, False, True, True, True]

    written(tmp_path, '{ do = "check" }, { do = "calibrate" }')
    with pytest.raises(BciError, match="step 4 of day 1 was train"):
        opened(path)


def test_a_baseline_lasts_its_time_and_gives_the_resting_rhythm(tmp_path):
    outcome = run_step(opened(written(tmp_path, '{ do = "baseline", eyes = "closed", seconds = 6 }')))
    (run,) = bci_json("progress", tmp_path / "out")["runs"]
    assert (run["kind"], run["complete"], run["trials"]) == ("baseline", True, 0) and run["resting_mu_uv"] > 1
    assert bci_json("info", outcome.folder.path)["duration_s"] == pytest.approx(6, abs=0.3)
    assert bci_json("verify", outcome.folder.path)["ok"] and bci_json("report", outcome.folder.path)
