import numpy as np
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.tangentspace import TangentSpace

from bci_realtime.decoding.features.geometry import (
    coordinates,
    expm,
    inverse_root,
    logm,
    regularise,
    tangent_vectors,
)
from tests.chunking import seeds


def covariances(seed, n, count=6):
    rng = np.random.default_rng(seed)
    signals = (np.eye(n) + rng.normal(0, 0.2, (n, n))) @ rng.normal(0, 10, (count, n, 50))
    return signals @ signals.mT / 50


@given(seeds, st.integers(2, 14), st.sampled_from(["riemann", "logeuclid"]))
def test_tangent_vectors_and_the_mean_match_pyriemann(seed, n, mean):
    matrices = covariances(seed, n)
    peer = TangentSpace(metric={"mean": mean, "map": "riemann"}).fit(matrices)
    centre = peer.reference_ if mean == "riemann" else expm(logm(matrices).mean(axis=0))
    np.testing.assert_allclose(
        tangent_vectors(matrices, inverse_root(centre)), peer.transform(matrices), atol=1e-7
    )


@given(seeds)
def test_length_is_the_riemannian_distance(seed):
    one, other = covariances(seed, 5, 2)
    distance = np.linalg.norm(np.log(scipy.linalg.eigvalsh(one, other)))
    np.testing.assert_allclose(np.linalg.norm(tangent_vectors(one, inverse_root(other))), distance)


@given(st.permutations(range(5)))
def test_coordinates_follow_a_reordering_of_the_channels(order):
    matrices = covariances(0, 5, 2)
    reordered = tangent_vectors(matrices[:, order][:, :, order], np.eye(5)).ravel()
    picked = tangent_vectors(matrices, np.eye(5)).ravel()[coordinates(order, 5, 2)]
    np.testing.assert_allclose(picked, reordered, atol=1e-9)


def test_regularising_restores_rank_and_ignores_what_all_channels_share():
    (matrix,) = covariances(0, 8, 1)
    centring = np.eye(8) - 1 / 8
    for deficient in (centring @ matrix @ centring, np.zeros((8, 8)), np.full((8, 8), 1e6)):
        assert np.linalg.eigvalsh(regularise(deficient, 0.01)).min() > 0
    np.testing.assert_allclose(regularise(matrix + 1e4, 0.01) - 1e4, regularise(matrix, 0.01), atol=1e-3)
