import numpy as np
import pytest
from sklearn.svm import SVC

from bci_realtime.decoding.classifiers.exact_svm import support_weights


@pytest.mark.parametrize("c", [0.001, 0.05, 10])
@pytest.mark.parametrize("n_distinct", [10, 120])
def test_it_is_libsvms_machine_and_meets_the_conditions_of_an_optimum_exactly(c, n_distinct):
    rng, targets = np.random.default_rng(0), np.array([0, 1, 1] * 40)
    vectors = np.tile(rng.normal(size=(n_distinct, 30)), (120 // n_distinct, 1)) + 0.3 * targets[:, None]
    kernel, signs = vectors @ vectors.T + 0.03 * np.eye(120), 2 * targets - 1
    weights, limits = support_weights(kernel, targets, c), c * np.where(targets, 0.75, 1.5)

    svm = SVC(kernel="precomputed", C=c, class_weight="balanced", tol=1e-7).fit(kernel, targets)
    np.testing.assert_allclose(weights[svm.support_], abs(svm.dual_coef_[0]), atol=1e-3 * c)

    # Karush-Kuhn-Tucker: some offset puts each trial on the side of the margin that its weight implies.
    offsets = signs - kernel @ (signs * weights)
    may_rise, may_fall = weights < limits, weights > 0
    lowest = offsets[np.where(signs > 0, may_rise, may_fall)].max()
    highest = offsets[np.where(signs > 0, may_fall, may_rise)].min()
    assert lowest <= highest + 1e-11 and abs(signs @ weights) < 1e-11
    assert (weights >= 0).all() and (weights <= limits).all()
