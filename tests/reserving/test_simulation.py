import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from pricing_core import PricingError
from pricing_core import reserving as rs
from pricing_core.progress import Cancelled, Progress
from pricing_core.reserving.model_risk import entropy_curve, thin_tilt
from tests.reserving.triangles import amounts_of, codes, sample, triangle

# These tests read the same messages from the results' notices.
pytestmark = pytest.mark.filterwarnings("ignore::pricing_core.PricingWarning")


def analytic_error(amounts):
    """The prediction error of the over-dispersed Poisson GLM, by the delta method."""
    increments, size = np.diff(amounts, prepend=0).ravel(), len(amounts)
    rows, columns = np.divmod(np.arange(size * size), size)
    design, past = np.column_stack([np.eye(size)[rows], np.eye(size)[columns][:, 1:]]), ~np.isnan(increments)
    fit = sm.GLM(increments[past], design[past], sm.families.Poisson()).fit(scale="X2")
    future = fit.predict(design[~past])
    gradient = future @ design[~past]
    return np.sqrt(fit.scale * future.sum() + gradient @ fit.cov_params() @ gradient)


def test_the_bootstrap_matches_the_analytic_error_and_the_library():
    result = rs.bootstrap(rs.develop(sample("genins")), simulations=20_000)
    assert result.reserve == pytest.approx(18_680_856, rel=0.015)
    assert result.std_error == pytest.approx(analytic_error(amounts_of()), rel=0.03)
    assert result.simulations.mean() == pytest.approx(result.reserve) and not result.notices
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import chainladder as cl

        resampled = cl.BootstrapODPSample(2000, random_state=1).fit_transform(cl.load_sample("genins"))
        theirs = np.nansum(cl.Chainladder().fit(resampled).ibnr_.values, axis=(1, 2, 3))
    assert (result.reserve, result.std_error) == pytest.approx((theirs.mean(), theirs.std()), rel=0.05)


def test_periods_without_payments_count_in_the_spread():
    increments = np.diff(amounts_of(), prepend=0)
    increments[[0, 1, 2, 3, 4], [4, 5, 3, 4, 2]] = 0
    amounts = increments.cumsum(axis=1)
    result = rs.bootstrap(rs.develop(triangle(amounts)))
    # The delta method is a little low on a triangle this noisy. Dropping the zeros would give under 0.75 of it.
    assert 1 < result.std_error / analytic_error(amounts) < 1.2


@pytest.mark.parametrize("choices", [{"tail": 1.1}, {"average": "simple"}, {"selected": {2: 2.2}}, {"latest": 5}])
def test_the_bootstrap_centres_on_the_chosen_pattern_despite_a_hole(choices):
    amounts = amounts_of()
    amounts[1, 2] = np.nan
    development = rs.develop(triangle(amounts), **choices)
    assert rs.bootstrap(development, simulations=4000).reserve == pytest.approx(
        rs.chain_ladder(development).reserve, rel=0.025
    )


def test_a_perfect_triangle_has_no_spread():
    amounts = np.outer([100, 120, 90, 150], [1, 2, 2.5, 2.6]) + amounts_of()[6:, :4] * 0
    development = rs.develop(triangle(amounts))
    result = rs.bootstrap(development, simulations=100)
    assert result.reserve == pytest.approx(12 + 54 + 240) and result.std_error < 1e-9
    assert rs.mack(development).std_error < 1e-9 and rs.mack_residuals(development).empty
    assert rs.worst_case(result.simulations, 1)["worst_mean"][0] == pytest.approx(306)


def test_seeds_limits_and_cancelling():
    development = rs.develop(sample("raa"))
    first, same, other = (rs.bootstrap(development, simulations=200, seed=seed).reserve for seed in (0, 0, 1))
    assert first == same != other
    with pytest.raises(PricingError, match="from 100"):
        rs.bootstrap(development, simulations=5)
    with pytest.raises(PricingError, match="more cells"):
        rs.bootstrap(rs.develop(triangle([[100, 150], [120, np.nan]])))
    (progress := Progress()).cancel()
    with pytest.raises(Cancelled):
        rs.bootstrap(development, progress=progress)


def test_an_unstable_bootstrap_says_so():
    assert "wild_simulations" in codes(rs.bootstrap(rs.develop(sample("mortgage"))))


def test_worst_case_matches_the_normal_and_gamma_closed_forms():
    grid = (np.arange(50_000) + 0.5) / 50_000
    normal = rs.worst_case(stats.norm(100, 10).ppf(grid), [0, 0.125, 0.5])
    assert normal["worst_mean"].tolist() == pytest.approx([100, 105, 110], rel=1e-4)
    assert normal["best_mean"].tolist() == pytest.approx([100, 95, 90], rel=1e-4)
    # Tilting a gamma of shape k scales it by some r, at a relative entropy of k (r - 1 - log r).
    gamma = rs.worst_case(stats.gamma(20).ppf(grid), 20 * (0.1 - np.log(1.1)))
    assert gamma["worst_mean"][0] == pytest.approx(22, rel=1e-3)


def test_the_curve_rises_to_the_largest_simulation_and_says_when_it_is_thin():
    outcomes = np.random.default_rng(0).lognormal(size=500)
    assert entropy_curve(outcomes, 0.1)["worst_mean"].is_monotonic_increasing
    extreme = rs.worst_case(outcomes, 50)
    assert extreme["worst_mean"][0] == pytest.approx(outcomes.max()) and thin_tilt(extreme)
    with pytest.raises(PricingError, match="zero or more"):
        rs.worst_case(outcomes, -1)
