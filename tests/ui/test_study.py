"""A study in the window, and what a hurried operator does by accident."""

import pytest
from PyQt6.QtCore import QEvent, QPoint, QRect, Qt
from PyQt6.QtWidgets import QApplication, QMessageBox

from bci_realtime.paradigm.screen import Phase
from bci_realtime.recordings.stored_session import StoredSession
from bci_realtime.ui.operator.messages import for_window
from bci_realtime.ui.subject.beep import NO_BEEP
from tests.amplifier import Amplifier
from tests.ui.driving import subject_window

PROTOCOL = """
version = 1
[[days]]
steps = [
  { do = "check" },
  { do = "instructions" },
  { do = "practice" },
  { do = "calibrate", trials = 1 },
  { do = "train" },
  { do = "break", seconds = 0.3 },
  { do = "feedback", trials = 1, learn = true },
]
"""


@pytest.mark.realtime
def test_a_day_in_one_subjects_window_with_a_skip_and_a_repeat(operator, qtbot, tmp_path):
    window, guide, step = operator.window, operator.window.guide, operator.window.studying
    (path := tmp_path / "day.toml").write_text(PROTOCOL, encoding="ascii")
    operator.connect(source="simulator", protocol=str(path))
    operator.click(window.tabs[step])
    operator.click(step.primary)
    shown = subject_window()
    operator.click(step.primary)
    qtbot.keyClick(shown, Qt.Key.Key_Space)
    operator.wait(
        lambda: shown.visible and shown.visible.label == "left" and "left hand" in shown.visible.message
    )
    assert shown.geometry() == window.monitor.preview_area
    for control in (step.primary, step.primary, step.skip):
        operator.click(control)
    operator.wait(lambda: step.place.text().startswith("Step 4 of 7"))
    operator.click(step.primary)
    operator.wait(lambda: guide.study.at == 7 and guide.is_waiting)
    operator.click(step.primary)
    operator.wait(lambda: guide.study.step is None and shown.visible and shown.visible.phase is Phase.DONE)
    assert shown is subject_window() and shown.visible.score.trials == 2
    assert [entry.title[0] for entry in step.plan.entries] == list("✓✓–✓✓✓✓")
    operator.wait_for_work()
    step.plan.setCurrentRow(1)
    operator.click(step.repeat)
    assert guide.study.at == 2
    operator.click(step.end)
    operator.wait(lambda: step.heading.text() == "S1 has finished day")
    operator.click(window.tabs[window.progress])
    operator.wait(lambda: "too early to tell how S1" in window.progress.sentence.text())


def test_on_one_monitor_the_subjects_window_opens_on_its_preview_and_follows_it_at_once(operator):
    window, step = operator.window, operator.window.studying
    window.showNormal()
    with Amplifier() as amplifier:
        operator.connect(stream=amplifier.name, montage="biosemi16", protocol="five-days")
        operator.click(window.tabs[step])
        operator.click(step.primary)
        shown, places = subject_window(), []
        for change in (
            lambda: None,
            lambda: operator.controller.tell("warning", "A long warning. " * 30),
            lambda: window.resize(window.width() + 90, window.height() + 40),
            lambda: window.setGeometry(window.geometry().translated(30, 20)),
        ):
            change()
            QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)  # No timer gets a turn.
            assert shown.geometry() == window.monitor.preview_area
            assert window.geometry().contains(shown.geometry())
            places.append(shown.geometry().getRect())
        assert len(set(places)) == 4


@pytest.mark.realtime
def test_on_a_small_screen_a_run_can_be_stopped_and_a_note_is_neither_fatal_nor_lost(
    operator, simulator, qtbot
):
    window, panel = operator.window, operator.window.run_panel
    operator.connect(stream=simulator.name, montage="biosemi16")
    run = operator.start(window.feedback)
    operator.controller.tell("warning", "A long warning. " * 12)
    window.showNormal()
    window.resize(911, 460)  # 1366 × 768 at 150%, less the task bar and the title.
    with qtbot.waitActive(window):
        window.activateWindow()
    qtbot.wait(100)
    assert window.size().width() <= 911 and window.size().height() <= 460
    for control in (panel.pause, panel.stop):
        assert window.rect().contains(QRect(control.mapTo(window, QPoint()), control.size()))
    panel.note.setFocus()
    qtbot.keyClicks(panel.note, "oops")
    qtbot.keyClick(panel.note, Qt.Key.Key_Escape)
    assert operator.controller.presenter and panel.note.text() == ""
    qtbot.keyClicks(panel.note, "never sent")
    operator.wait(lambda: run.n_samples)
    operator.click(panel.stop)
    outcome = operator.outcome()
    assert [entry["text"] for entry in StoredSession(run.folder.path).journal.of("note")] == ["never sent"]
    assert panel.note.text() == "" and not outcome.is_complete


def test_the_second_click_of_a_double_click_presses_nothing_and_a_missing_code_is_asked_about(
    operator, qtbot
):
    window, controller = operator.window, operator.controller
    with Amplifier() as amplifier:
        operator.connect(stream=amplifier.name, montage="biosemi16", subject="")
        operator.wait(window.checking.primary.isVisible)
        place = window.checking.primary.mapTo(window, window.checking.primary.rect().center())
        qtbot.mouseDClick(window.windowHandle(), Qt.MouseButton.LeftButton, pos=place)
        assert window.step is window.calibrating and QApplication.activeModalWidget() is None
        operator.click(window.calibrating.primary)
        box = window.findChild(QMessageBox)
        assert box.isVisible()
        box.defaultButton().click()
        assert (
            window.step is window.connecting and controller.is_free and not controller.setup.folder.exists()
        )


def test_the_gravest_message_comes_first(operator):
    for level, text in (("warning", "The rate is wrong."), ("warning", f"{NO_BEEP}."), ("news", "Saved.")):
        operator.controller.tell(level, text)
    assert operator.banner == "The rate is wrong."


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            "Add --keep-blinks, or raise it, as in --set blinks.threshold_uv=200.",
            "Use “Blink trials: Keep” under Connect, or raise it, as in blinks.threshold_uv=200 in "
            "“More settings” under Connect.",
        ),
        (
            "Find it with bci check, and leave it out with --channels.",
            "Find it with the Check step, and leave it out with a click on the head map.",
        ),
        (
            "Map them, as in --events T1=left,T2=right.",
            "Map them, as in T1=left,T2=right in “Cue markers” under Connect.",
        ),
        ('There is no "a--out" or "C:/x/--out".', 'There is no "a--out" or "C:/x/--out".'),
    ],
)
def test_messages_name_the_windows_controls(message, shown):
    assert for_window(message) == shown
