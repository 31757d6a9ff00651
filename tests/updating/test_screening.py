import numpy as np
import pytest
from scipy.special import ndtr, softmax

from jaxfatigue.probability.proposal import Proposal
from jaxfatigue.probability.screening import Screened

EDGES = np.array([-2.2, -2.1, -2.0])
WIDE = Proposal(np.zeros((1, 3)), np.full((1, 1), 1.5), np.ones(1))


def slabs(points):
    """Whether each point lies between each two of the edges, along the first axis."""
    return np.searchsorted(EDGES, points[0]) == np.array([[1], [2]])


def screened(response, generator):
    """For the probabilities of both slabs, and of the whole by which they are divided."""
    pilot = WIDE.draw(generator, 4000)
    terms = np.vstack([slabs(pilot), np.ones(4000)]) * softmax(WIDE.log_weights(pilot))
    allowed = np.array([1, 1, 0.5]) * terms.sum(axis=1)
    return Screened.of(WIDE, pilot, response(pilot), (terms / allowed[:, None]) ** 2)


def estimates(proposal, generator):
    points = proposal.draw(generator, 5000)
    assert points.shape == (3, 5000)
    return slabs(points) @ softmax(proposal.log_weights(points))


@pytest.mark.parametrize(
    "response", [lambda x: x[0], lambda x: np.sin(9 * x[1]), lambda x: 0 * x[0]]
)
def test_a_screen_biases_nothing_however_poor_its_prediction(response):
    generator = np.random.default_rng(0)
    found = np.array([estimates(screened(response, generator), generator) for _ in range(60)])
    errors = found.std(axis=0) / np.sqrt(len(found))
    assert np.all(np.abs(found.mean(axis=0) - np.diff(ndtr(EDGES))) < 4 * errors)


def test_a_good_prediction_lowers_the_variance_severalfold():
    generator = np.random.default_rng(0)
    plain, better = (
        np.var([estimates(proposal, generator) for _ in range(100)], axis=0)
        for proposal in (WIDE, screened(lambda x: x[0], generator))
    )
    assert np.all(better < plain / 2.5)
