import shutil

import accuracy
from rig.folds import find_folds

from bci_realtime.decoding.learning.prior import load_prior
from bci_realtime.recordings.provenance import TrialRipples


def test_the_protocol_keeps_the_test_run_and_its_subject_out_of_training(real_data, tmp_path):
    for path in (real_data / "physionet").glob("S00[57]*.edf"):
        shutil.copyfile(path, tmp_path / path.name)
    folds = find_folds(tmp_path, tmp_path)
    assert len(folds) == 12
    for fold in folds:
        assert len(fold.training) == 2 and fold.test not in fold.training
        others = {
            TrialRipples(other.test, None, ()).digest for other in folds if other.subject != fold.subject
        }
        assert set(load_prior(fold.prior).fingerprints) == others
    assert [len(run.events) for run in accuracy.first_trials(folds[0], 20)] == [15, 5]

    easiest = [fold for fold in folds if (fold.subject, fold.task) == ("S007", "imagined")]
    assert accuracy.score(accuracy.ours, easiest)["right"]["imagined"][0] > 85
