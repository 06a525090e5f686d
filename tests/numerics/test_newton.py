"""Newton's method on functions whose maxima are known."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from survmix.numerics.newton import Box, Status, maximise


def climb(objective, starts, low=-np.inf, high=np.inf, is_wall=False, **options):
    starts = np.array(starts, dtype=float)
    box = Box(np.full(starts.shape[1], low), np.full(starts.shape[1], high), is_wall)
    owner = options.pop("owner", np.zeros(len(starts), int))
    return maximise(objective, starts, owner, np.ones_like(starts), box, 1e-10, **options)


def valley(points, owner):
    parts = (optimize.rosen, optimize.rosen_der, optimize.rosen_hess)
    return tuple(-np.array([part(x) for x in points]) for part in parts)


def bowl(points, owner):
    """Return a parabola that peaks at the number of the replicate."""
    gap = points - owner[:, None]
    return -np.sum(gap**2, axis=1), -2 * gap, np.tile(-2 * np.eye(gap.shape[1]), (len(gap), 1, 1))


def plateau(points, owner):
    fall = np.exp(-points)
    return -fall[:, 0], fall, -fall[:, :, None]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.floats(-3, 3), st.floats(-3, 3)), min_size=1, max_size=4))
def test_each_run_ends_at_the_maximum_as_it_would_alone(starts):
    runs = climb(valley, starts)
    assert (runs.status == Status.MAXIMUM).all()
    np.testing.assert_allclose(runs.x, 1.0, atol=1e-8)
    np.testing.assert_allclose(runs.x[-1:], climb(valley, starts[-1:]).x, rtol=1e-13)


def test_runs_keep_their_replicates_as_others_end():
    runs = climb(bowl, np.zeros((3, 2)), owner=np.array([0, 40, 3]))
    np.testing.assert_allclose(runs.x, [[0, 0], [40, 40], [3, 3]])


def test_a_maximum_against_a_range_is_an_edge_and_a_wall_stops_a_run():
    edge = climb(valley, [[0.0, 0.0]], high=0.5)
    assert edge.status[0] == Status.EDGE
    np.testing.assert_allclose(edge.x, [[0.5, 0.25]])
    assert climb(valley, [[0.5, 0.4]], high=0.5, is_wall=True).status[0] == Status.UNFINISHED


def test_a_slope_that_levels_off_is_no_maximum():
    assert climb(plateau, [[0.0]]).status[0] == Status.FLAT
    assert climb(plateau, [[0.0]], iterations=3).status[0] == Status.UNFINISHED


def test_a_run_that_closes_in_on_a_known_value_is_dropped_early():
    runs = climb(plateau, [[0.0]], known=np.zeros((1, 1)))
    assert runs.status[0] == Status.DROPPED
    assert -1e-2 < runs.value[0] < -1e-3


def test_a_start_without_a_value_is_dropped_alone():
    runs = climb(bowl, [[np.nan], [1.0]])
    assert runs.status.tolist() == [Status.DROPPED, Status.MAXIMUM]
    assert runs.value[0] == -np.inf
    assert climb(bowl, [[np.nan]]).status[0] == Status.DROPPED
