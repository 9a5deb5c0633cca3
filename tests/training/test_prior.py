import json

import numpy as np
import pytest

from bci_realtime.decoding.learning.prior import SHIPPED_PRIOR, load_prior, mirror_places
from bci_realtime.decoding.model import load_model
from bci_realtime.errors import BciError
from bci_realtime.montage import MONTAGES
from bci_realtime.training.prior import fit_prior
from bci_realtime.workflows.decoding import decode
from bci_realtime.workflows.planning import make_plan
from tests.support import bci_error, bci_json
from tests.volunteers import HANDS, accuracy, dataset_of, scores, trained, volunteer

LAB = {"sites": {"sums": "F3", "rest": "Pz"}, "names": ("F3", "Fz", "Cz", "Pz", "O1")}


def test_a_newcomer_gets_feedback_from_the_shipped_prior_after_a_baseline(tmp_path):
    model, newcomer = load_model("prior"), volunteer(3)
    assert model.settings.paradigm.lead_in_s >= 20
    assert not model.settings.blinks.reject
    assert accuracy(model, newcomer) >= 0.9
    model.save(tmp_path / "kept with the session")
    np.testing.assert_array_equal(
        scores(load_model(tmp_path / "kept with the session"), newcomer), scores(model, newcomer)
    )


def test_the_prior_alone_can_be_cut_down_to_a_smaller_cap():
    small = make_plan("prior", overrides={"input.channels": "C4,Cz,C3,FC5"}).model
    assert accuracy(small, volunteer(3, names=("C3", "FC5", "Cz", "C4"))) >= 0.9
    with pytest.raises(BciError, match=r"electrodes are missing \(C3.*bci train"):
        make_plan("prior", overrides={"input.channels": "O1,O2"})


def test_a_labs_own_prior_serves_alone_and_in_training(tmp_path):
    people = [volunteer(seed, **LAB) for seed in range(3)]
    prior, notes = fit_prior(dataset_of([*people, volunteer(9, n_trials=4, **LAB)]), "Our lab")
    assert "Left out" in notes[0] and "person9" in notes[0]
    assert (prior.n_trials, prior.mirrored, prior.credit) == (60, False, "Our lab")
    prior.save(path := tmp_path / "läb prior.json")
    assert accuracy(load_model(path), volunteer(4, **LAB)) >= 0.9

    model = trained(volunteer(5, n_trials=2, **LAB), overrides={"features.prior": str(path)})
    model.save(tmp_path / "model")
    path.unlink()
    assert accuracy(load_model(tmp_path / "model"), volunteer(4, **LAB)) >= 0.9
    assert "behind the population prior" in decode(people[0], make_plan(model)).doubts()[0]


def test_mirroring_teaches_one_hemisphere_what_the_other_did(tmp_path):
    one_sided = [volunteer(seed, {"left": "C4", "right": "Fp1"}) for seed in range(2)]
    fit_prior(dataset_of(one_sided))[0].save(tmp_path / "prior")
    assert accuracy(load_model(tmp_path / "prior"), volunteer(3, {"left": "Fp1", "right": "C3"})) >= 0.85
    assert mirror_places(["T3", "Cz", "P10", "T8", "P9"]) == [3, 1, 4, 0, 2]
    assert mirror_places(["C3", "Cz"]) is mirror_places(["ch1", "ch2"]) is None


@pytest.mark.parametrize(
    ("person", "overrides", "message"),
    [
        ({"sites": {**HANDS, "feet": "Cz"}}, {}, "two classes"),
        ({"shuffled": False}, {}, "in mixed order"),
        ({"names": MONTAGES["biosemi64"], "n_trials": 2}, {}, "at most 32 electrodes"),
        ({"n_trials": 2}, {"features.kind": "time"}, "--preset wavelet-tangent"),
    ],
)
def test_recordings_that_cannot_make_a_prior_are_refused(person, overrides, message):
    with pytest.raises(BciError, match=message):
        fit_prior(dataset_of([volunteer(seed, **person) for seed in range(2)], overrides))


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 3}, "Upgrade"), ({"effect": [1.0]}, "damaged"), ({"noise_floor": float("nan")}, "damaged")],
)
def test_a_damaged_or_newer_prior_is_refused(tmp_path, change, message):
    path = tmp_path / "prior.json"
    path.write_text(json.dumps(json.loads(SHIPPED_PRIOR.read_bytes()) | change), encoding="utf-8")
    with pytest.raises(BciError, match=message):
        load_model(path)


def test_bci_prior_rebuilds_the_shipped_prior(real_data, tmp_path):
    runs = [
        path
        for path in sorted((real_data / "physionet").glob("*.edf"))
        if int(path.stem[-2:]) in (3, 4, 7, 8, 11, 12)
    ]
    command = (
        "prior",
        *runs,
        "--events",
        "T1=left,T2=right",
        "--set=electrodes.watch=false",
        "-o",
        tmp_path / "prior.json",
    )
    assert bci_json(*command)["n_trials"] == 1080
    rebuilt, shipped = load_prior(tmp_path / "prior.json"), load_prior(SHIPPED_PRIOR)
    assert rebuilt.settings == shipped.settings
    assert (rebuilt.fingerprints, rebuilt.trials) == (shipped.fingerprints, shipped.trials)
    np.testing.assert_allclose(
        [rebuilt.effect, rebuilt.effect_variance],
        [shipped.effect, shipped.effect_variance],
        rtol=2e-3,
        atol=1e-7,
    )
    assert "already exists" in bci_error(*command)
