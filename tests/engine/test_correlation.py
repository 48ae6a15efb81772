import numpy as np
import pytest

from rispipe.propagation import correlation, lags
from rispipe.propagation.correlation import exact, isotropic, small_angle
from rispipe.propagation.patterns import cosine, tr38901
from rispipe.settings.system import Grid
from tests import dense
from tests.support import gaussian, small_system, statistics_of

GRIDS = [Grid(1, 24, 0.5), Grid(5, 4, 0.25), Grid(3, 1, 0.5), Grid(1, 1, 0.25)]
NOMINAL_DEG = (40, -25)


def integral(grid, spreads_deg, nodes=500):
    """The paper's double integral, by Gauss–Legendre over ±8σ."""
    x, weights = np.polynomial.legendre.leggauss(nodes)
    weights = weights * np.exp(-((8 * x) ** 2) / 2)
    azimuths, elevations = (c + 8 * s * x for c, s in zip(NOMINAL_DEG, spreads_deg, strict=True))
    a = dense.steering(grid, azimuths[:, None, None], elevations[:, None]).reshape(-1, grid.size)
    density = np.outer(weights, weights).ravel() / weights.sum() ** 2
    return (a.T * density) @ a.conj()


def matrix(model, grid, spreads_deg):
    return lags.expand(model(grid, np.radians(NOMINAL_DEG), np.radians(spreads_deg)))


@pytest.mark.parametrize("grid", GRIDS)
def test_lemma6_as_printed(grid):
    expected = dense.lemma6(grid, *NOMINAL_DEG, 15, 9)
    np.testing.assert_allclose(matrix(small_angle, grid, (15, 9)), expected, atol=1e-13)


@pytest.mark.parametrize("grid", GRIDS[:2])
def test_lemma6_meets_the_integral_as_spreads_shrink(grid):
    errors = [
        np.abs(matrix(small_angle, grid, (s, s)) - integral(grid, (s, s), 80)).max()
        for s in (2, 0.5, 0.125)
    ]
    assert errors[0] < 0.02
    assert errors[2] < errors[1] / 4 < errors[0] / 16


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("spreads_deg", [(0, 0), (0, 10), (15, 15), (40, 3)])
def test_exact_is_the_integral(grid, spreads_deg):
    np.testing.assert_allclose(
        matrix(exact, grid, spreads_deg), integral(grid, spreads_deg), atol=1e-9
    )


def test_isotropic_is_the_mean_over_the_sphere():
    grid, (sines, weights) = Grid(3, 4, 0.3), np.polynomial.legendre.leggauss(40)
    a = dense.steering(
        grid, np.arange(0, 360, 4)[:, None, None], np.degrees(np.arcsin(sines))[:, None]
    )
    expected = np.einsum("aem,ael,e->ml", a, a.conj(), weights) / (2 * len(a))
    np.testing.assert_allclose(matrix(isotropic, grid, (0, 0)), expected, atol=1e-10)


@pytest.mark.parametrize(("centre", "is_aligned"), [("los", True), ("mirror", False)])
def test_where_the_diffuse_part_leaves_the_ris(centre, is_aligned):
    """With no spread, G's diffuse rows are the LOS path's g, or its mirror image conj(g)."""
    narrow = {"azimuth_spread_deg": 0, "elevation_spread_deg": 0, "specular_paths": 1}
    system = small_system(propagation=narrow | {"ris_diffuse_centre": centre})
    los, diffuse = statistics_of(system).surfaces[0].ris_factor
    assert abs(np.vdot(los if is_aligned else los.conj(), diffuse)) == pytest.approx(len(los))


def test_operations_on_tables_equal_those_on_matrices():
    grid, rng = Grid(4, 6, 0.25), np.random.default_rng(0)
    table, x = gaussian(rng, 11, 7), gaussian(rng, grid.size)
    R = lags.expand(table)
    np.testing.assert_allclose(lags.multiplier(table)(x), R @ x)
    np.testing.assert_allclose(np.sum(table * lags.autocorrelation(x, grid)), x @ R @ x.conj())
    for patch in dense.patch_elements(grid, (2, 3)):
        np.testing.assert_allclose(
            lags.expand(lags.patch_table(table, (2, 3))), R[np.ix_(patch, patch)]
        )


@pytest.mark.parametrize(
    ("grid", "pattern"), [(Grid(5, 7, 0.25), cosine), (Grid(1, 40, 0.5), tr38901)]
)
@pytest.mark.parametrize("spread_deg", [(15, 15), (5, 40), (90, 4)])
def test_a_patterns_spectrum_gives_the_direct_integral(grid, pattern, spread_deg, monkeypatch):
    nominal, spread = (0.9, -0.4), tuple(np.radians(spread_deg))
    table, gain = correlation._through_pattern(grid, pattern, "exact", nominal, spread)
    assert correlation.spectrum_of(grid, pattern, spread)
    monkeypatch.setattr(correlation, "spectrum_of", lambda *_: None)
    monkeypatch.setattr(correlation, "PATTERN_HARMONICS", 600)
    fine, fine_gain = correlation._through_pattern(grid, pattern, "exact", nominal, spread)
    np.testing.assert_allclose(gain * table, fine_gain * fine, atol=3e-4 * fine_gain)
