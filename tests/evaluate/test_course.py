import numpy as np
import shapely

from feedergis.evaluate.two_way import Course


def test_points_along_a_line_are_those_that_shapely_finds_even_at_repeated_vertices():
    xy = np.random.default_rng(0).uniform(0, 1000, (30, 2))[[0, 0, *range(30), 7, 7, 0, 0]]
    line = shapely.LineString(xy)
    along = np.r_[np.linspace(0, line.length, 200), np.hypot(*np.diff(xy, axis=0).T).cumsum()]
    expected = shapely.get_coordinates(shapely.line_interpolate_point(line, along))
    np.testing.assert_allclose(Course(line).at(along), expected, atol=1e-9, rtol=0)
