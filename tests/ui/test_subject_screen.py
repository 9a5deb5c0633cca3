import numpy as np
import pytest
from PyQt6.QtGui import QColor, QImage

from bci_realtime.config.paradigm import ParadigmSettings
from bci_realtime.errors import BciError
from bci_realtime.paradigm.screen import Phase, Screen
from bci_realtime.ui import colours
from bci_realtime.ui.subject.bar import ScoreBar
from bci_realtime.ui.subject.cues import TASKS
from bci_realtime.ui.subject.view import ScreenView
from bci_realtime.ui.subject_run import check_window
from tests.ui.driving import pixels, where

pytestmark = pytest.mark.usefixtures("qapp")
WIDTH, HEIGHT = 640, 500
ABOVE_CAPTION = slice(0, 310)


def showing(*screens, **settings):
    view = ScreenView(ParadigmSettings(seed=1, **settings))
    view.resize(WIDTH, HEIGHT)
    for screen in screens:
        view.present(screen)
    return view


def test_fixation_is_a_grey_rectangle_in_the_middle():
    rows, columns = np.nonzero(where(showing(Screen(Phase.FIXATION)), colours.GREY))
    assert len(rows) == (np.ptp(rows) + 1) * (np.ptp(columns) + 1) > 1000
    assert columns.mean() == pytest.approx(WIDTH / 2, abs=1)


@pytest.mark.parametrize(("label", "side"), [("left", -1), ("right", 1)])
def test_an_arrow_points_its_way(label, side):
    heights = where(showing(Screen(Phase.CUE, label)), colours.TEXT)[ABOVE_CAPTION].sum(axis=0)
    tail, tip = heights[heights > 0][::side][[1, -2]]
    assert tip < 10 < tail


@pytest.mark.parametrize("label", [*TASKS, "tongue"])
def test_no_cue_pulls_the_eyes_sideways(label):
    _, columns = np.nonzero(pixels(showing(Screen(Phase.CUE, label)))[ABOVE_CAPTION].max(axis=2) > 100)
    assert (columns.min() + columns.max()) / 2 == pytest.approx(WIDTH / 2, abs=8)
    assert abs(columns.mean() - WIDTH / 2) < 0.05 * WIDTH


def test_all_screens_differ_even_without_colour():
    screens = [
        *(Screen(Phase.CUE, label) for label in (*TASKS, "tongue", None)),
        *(Screen(Phase.FEEDBACK, "left", predicted) for predicted in ("left", "right")),
        *(Screen(Phase.FEEDBACK, "left", rejected=reason) for reason in ("blink", "gap in the signal")),
        *(Screen(phase, seconds_left=3) for phase in (Phase.LEAD_IN, Phase.REST, Phase.DONE, Phase.PAUSE)),
        *(Screen(Phase.HOLD, message=message) for message in ("Paused", "Waiting for the signal")),
        *(Screen(Phase.PAUSE, spelled=text, code=code) for text in ("", "WA") for code in (".", "-")),
    ]
    shapes = {(pixels(showing(screen)).max(axis=2) > 100).tobytes() for screen in screens}
    assert len(shapes) == len(screens)


def test_each_trial_has_a_new_product_and_the_seed_repeats_it():
    cue = Screen(Phase.CUE, "arithmetic")
    assert np.array_equal(pixels(showing(cue)), pixels(showing(cue, cue)))
    assert not np.array_equal(pixels(showing(cue)), pixels(showing(cue, Screen(Phase.PAUSE), cue)))


@pytest.mark.parametrize("scores", [{"left": 1.0, "right": -1.0}, {"right": -1.0, "left": 1.0}])
def test_the_bar_goes_left_for_left(qtbot, scores):
    screen = Screen(Phase.FREE, bar=scores)
    view = showing(screen)
    qtbot.wait(100)
    view.present(screen)
    _, columns = np.nonzero(where(view, colours.SKY))
    assert len(columns) > 100
    assert columns.max() < WIDTH / 2


def test_the_bar_glides_and_outlives_a_nan():
    bar, levels = ScoreBar(), []
    bar.follow({"a": np.nan, "b": 0.0}, 1.0)
    for _ in range(60):
        bar.follow({"a": 1.0, "b": -1.0}, 1 / 60)
        levels.append(bar.levels["a"])
    assert 0 < min(np.diff(levels)) < max(np.diff(levels)) < 0.15
    assert 0.99 < levels[-1] <= 1


def test_the_users_picture_and_text_replace_ours(tmp_path):
    picture = QImage(40, 30, QImage.Format.Format_RGB32)
    picture.fill(QColor("#00ff00"))
    assert picture.save(path := str(tmp_path / "ma pièce.png"))
    cue = Screen(Phase.CUE, "left")
    assert where(showing(cue, pictures={"left": path}), "#00ff00").sum() > 10_000
    ours, theirs = pixels(showing(cue)), pixels(showing(cue, cues={"left": "Linke Hand"}))
    assert np.array_equal(ours[ABOVE_CAPTION], theirs[ABOVE_CAPTION])
    assert not np.array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"pictures": {"left": "absent.png"}}, "absent.png.*PNG or JPEG"),
        ({"pictures": {"left": __file__}}, "cannot be shown"),
        ({"cues": {"lfet": "Go"}}, "Did you mean left"),
        ({"monitor": 9}, "no monitor 9"),
    ],
)
def test_what_cannot_be_shown_is_refused_beforehand(settings, words):
    with pytest.raises(BciError, match=words):
        check_window(ParadigmSettings(**settings))
