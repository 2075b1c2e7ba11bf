"""Every kind of quantity gets the budget, the pooling, the design and the union.

Each expected value is worked out here, from the rows, by plain algebra.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import pcbridge as pb
from pcbridge._analysis.planning import plan_one
from pcbridge._common.description import Description
from pcbridge._discovery.evidence import Evidence
from pcbridge._discovery.interface import AdjustmentSets, Method, Structures
from pcbridge._estimands.interface import Estimand, Quantities
from pcbridge._inference.union import Budget

NU = 0.03
ALPHA = 0.05 - NU
SETS = [["sex"], ["sex", "z"]]
KNOWN = pb.Knowledge([["sex"], ["z", "arm"], ["y"]])
ARMS = ["a", "b", "c"]


@dataclass(frozen=True)
class TwoSets(Method):
    """With z and without it, having spent ν."""

    share: float = 1.0

    def describe(self):
        return (Description(name="TwoSets", text="There were two sets."),)

    def budget(self, level):
        return Budget(level=level, spent=NU)

    def structures(self, study, level):
        return TwoGraphs(self, study, level)


class TwoGraphs(Structures):
    def adjustment_sets(self, query):
        sets = np.array([np.isin(self.study.table.names, names) for names in SETS])
        return AdjustmentSets(
            sets=sets,
            evidence=Evidence(origin="as stated"),
            half_width_share=self.method.share,
        )


@dataclass(frozen=True)
class AgainstTheFirst(Estimand):
    levels: tuple = (0.0, 1.0, 2.0)

    def in_words(self):
        return "against the first level"

    def quantities(self, question):
        later = len(self.levels) - 1
        contrasts = np.column_stack([-np.ones(later), np.eye(later)])
        return Quantities(
            labels=self.levels[1:], levels=self.levels, contrasts=contrasts
        )


def tables(imputed, seed=0):
    """Schools share noise and lie in one subgroup each. z confounds a little."""
    rng = np.random.default_rng(seed)
    n = 720
    school = np.arange(n) // 12
    z = rng.normal(size=n)
    by_school = rng.normal(size=(2, 60))[:, school]
    arm = np.digitize(0.4 * z + by_school[0] + rng.normal(size=n), [-0.6, 0.6])
    sex = school % 2
    y = 8 + 0.4 * arm * (1 + sex) + 0.5 * z + 0.6 * by_school[1] + rng.normal(size=n)
    data = pd.DataFrame(
        {
            "w": rng.uniform(1, 3, n),
            "school": school,
            "sex": sex,
            "z": z,
            "arm": np.array(ARMS)[arm],
            "y": y,
        }
    )
    if not imputed:
        return [data]
    gaps = data.index % 5 == 0
    return [data.assign(y=data.y.mask(gaps, y + rng.normal(size=n))) for _ in range(4)]


def means_and_influence(data, names, weights):
    """Of the three arms, by the g-formula with one linear model."""
    arms = (data.arm.to_numpy()[:, None] == np.array(ARMS)).astype(float)
    covariates = data[names].to_numpy(float)
    x = np.column_stack([arms, covariates])
    inverse = np.linalg.inv((x.T * weights) @ x)
    beta = inverse @ (x.T * weights) @ data.y.to_numpy()
    residuals = data.y.to_numpy() - x @ beta
    centres = np.average(covariates, axis=0, weights=weights)
    at_arms = np.column_stack([np.eye(3), np.tile(centres, (3, 1))])
    through_model = at_arms @ inverse @ x.T * residuals * len(x)
    return at_arms @ beta, through_model + (covariates - centres) @ beta[3:]


def fit(data, names, design, quantities, rows=None):
    """The values of `quantities(means)`, their covariance, and the complete df."""
    schools = data.school.nunique()
    if rows is not None:
        data = data[rows]
        names = [name for name in names if name != "sex"]
    n = len(data)
    weights = (data.w / data.w.mean()).to_numpy() if design else np.ones(n)
    means, influence = means_and_influence(data, names, weights)
    step = 1e-6 * np.eye(3)
    jacobian = np.transpose(
        [(quantities(means + h) - quantities(means - h)) / 2e-6 for h in step]
    )
    influence = jacobian @ influence
    if not design:
        covariance = np.atleast_2d(np.cov(influence)) / n
        return quantities(means), covariance, n - 3 - len(names)
    totals = pd.DataFrame(influence.T * weights[:, None]).groupby(data.school.values)
    totals = totals.sum().to_numpy()  # they sum to 0
    covariance = schools / (schools - 1) * totals.T @ totals / n**2
    return quantities(means), covariance, data.school.nunique() - 1


def pooled(frames, names, design, quantities, rows=None):
    """By Rubin's rules, with Barnard and Rubin's degrees of freedom."""
    fits = [fit(frame, names, design, quantities, rows) for frame in frames]
    values, covariances, (d, *_) = zip(*fits)
    m = len(frames)
    if m == 1:
        return values[0], covariances[0], np.full(len(values[0]), d if design else 1e12)
    between = (1 + 1 / m) * np.atleast_2d(np.cov(np.transpose(values)))
    total = np.mean(covariances, axis=0) + between
    share = np.diag(between) / np.diag(total)
    df = 1 / (share**2 / (m - 1) + (d + 3) / (d + 1) / d / (1 - share))
    return np.mean(values, axis=0), total, df


def hulls(fits, alpha=lambda covariance: ALPHA):
    """Quantities × the two ends of their hull."""
    ends = []
    for values, covariance, df in fits:
        reach = stats.t.isf(alpha(covariance) / 2, df) * np.sqrt(np.diag(covariance))
        ends.append([values - reach, values + reach])
    lower, upper = np.swapaxes(ends, 0, 1)
    return np.column_stack([lower.min(axis=0), upper.max(axis=0)])


def alpha_of_a_band(covariance):
    """From the exact chance that two correlated normals both lie within ± c."""
    rho = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    grid = np.linspace(-1, 1, 4001)

    def within(c):
        z = c * grid
        limits = (np.array([[c], [-c]]) - rho * z) / np.sqrt(1 - rho**2)
        upper, lower = stats.norm.cdf(limits)
        density = stats.norm.pdf(z) * (upper - lower)
        return (density[1:] + density[:-1]) @ np.diff(z) / 2

    return 2 * stats.norm.sf(optimize.brentq(lambda c: within(c) - 1 + ALPHA, 1, 5))


SETTINGS = {
    "plain": (False, False),
    "imputed": (True, False),
    "design": (False, True),
    "both": (True, True),
}


@pytest.fixture(params=SETTINGS)
def setting(request):
    """The tables, whether there is a design, and the analysis's data and arguments."""
    imputed, design = SETTINGS[request.param]
    frames = tables(imputed)
    given = frames if design else [f.drop(columns=["w", "school"]) for f in frames]
    options = {
        "knowledge": KNOWN,
        "method": TwoSets(),
        "estimator": pb.GFormula(interactions="none"),
        "design": pb.Design("w", "school") if design else None,
    }
    return frames, design, pb.Imputed(given) if imputed else given[0], options


LINKS = {"difference": (lambda x: x, lambda x: x), "ratio": (np.log, np.exp)}


@pytest.mark.parametrize("scale", LINKS)
def test_the_effect(setting, scale):
    frames, design, data, options = setting
    link, back = LINKS[scale]
    fits = [pooled(frames, s, design, lambda m: np.diff(link(m[::2]))) for s in SETS]
    result = pb.estimate_effect(
        data, "arm", "y", contrast=("a", "c"), scale=scale, **options
    )
    np.testing.assert_allclose([result.hull], back(hulls(fits)), rtol=1e-6)
    row = result.effects.loc["total"]
    assert (row.lower, row.upper) == (row.joint_lower, row.joint_upper) == result.hull
    assert row.estimate == result.estimate


@pytest.mark.parametrize("estimator", [pb.GFormula(interactions="none"), pb.Linear()])
def test_the_groups_means(setting, estimator):
    frames, design, data, options = setting
    fits = [pooled(frames, s, design, lambda means: means[::2]) for s in SETS]
    options = {**options, "estimator": estimator}
    groups = pb.estimate_effect(data, "arm", "y", contrast=("a", "c"), **options).groups
    np.testing.assert_allclose(groups[["lower", "upper"]], hulls(fits), rtol=1e-6)


@pytest.mark.parametrize("scale", LINKS)
def test_a_difference_between_subgroups(setting, scale):
    frames, design, data, options = setting
    link, back = LINKS[scale]
    fits = []
    for names in SETS:
        first, second = (
            pooled(frames, names, design, lambda m: np.diff(link(m[::2])), rows)
            for rows in (frames[0].sex == 0, frames[0].sex == 1)
        )
        df = np.minimum(first[2], second[2])
        fits.append((second[0] - first[0], first[1] + second[1], df))
    results = pb.estimate_effects(
        data, "arm", "y", contrast=("a", "c"), scale=scale, by="sex", **options
    )
    ends = results.differences[["lower", "upper"]]
    np.testing.assert_allclose(ends, back(hulls(fits)), rtol=1e-6)


def test_subgroups_that_share_clusters_add_their_standard_errors():
    (data,) = tables(False)
    data["school"] //= 2
    fits = []
    for names in SETS:
        (first, first_variance, df), (second, second_variance, _) = (
            pooled([data], names, True, lambda m: np.diff(m[::2]), data.sex == sex)
            for sex in (0, 1)
        )
        bound = np.sqrt(first_variance) + np.sqrt(second_variance)
        fits.append((second - first, bound**2, df))
    results = pb.estimate_effects(
        data,
        "arm",
        "y",
        contrast=("a", "c"),
        by="sex",
        knowledge=KNOWN,
        method=TwoSets(),
        design=pb.Design("w", "school"),
    )
    ends = results.differences[["lower", "upper"]]
    np.testing.assert_allclose(ends, hulls(fits), rtol=1e-6)


def test_a_sets_share_of_its_interval_holds_for_every_kind_of_quantity():
    data = tables(False)[0].drop(columns=["w", "school"])

    def ends(share):
        results = pb.estimate_effects(
            data,
            "arm",
            "y",
            contrast=("a", "c"),
            by="sex",
            knowledge=KNOWN,
            method=TwoSets(share),
        )
        first, _ = results.values()
        frames = (first.effects, first.groups, results.differences)
        return np.concatenate([frame[["lower", "upper"]] for frame in frames])

    none, half, whole = map(ends, (0.0, 0.5, 1.0))
    assert (np.diff(none) < np.diff(half)).all() and (
        np.diff(half) < np.diff(whole)
    ).all()


def test_several_quantities_and_their_band(setting):
    frames, design, data, options = setting
    fits = [pooled(frames, s, design, lambda means: means[1:] - means[0]) for s in SETS]
    result = pb.estimate_effect(data, "arm", "y", estimand=AgainstTheFirst(), **options)
    effects = result.effects
    np.testing.assert_allclose(effects[["lower", "upper"]], hulls(fits), rtol=1e-6)
    # The band's quantile is integrated numerically, to a few parts in a thousand.
    band = hulls(fits, alpha_of_a_band)
    tolerance = 0.002 * np.diff(band).min()
    np.testing.assert_allclose(
        effects[["joint_lower", "joint_upper"]], band, rtol=0, atol=tolerance
    )


def test_a_band_allows_for_how_alike_its_quantities_are():
    """Along a straight line, all doses are one quantity, so their band is no wider."""
    data = tables(False)[0][["sex", "z", "y"]]
    doses = AgainstTheFirst(levels=(0.0, 0.5, 1.0, 2.0))
    effects = pb.estimate_effect(
        data, "z", "y", estimand=doses, method=pb.NoDiscovery()
    ).effects
    widths = effects.upper - effects.lower
    np.testing.assert_allclose(effects.joint_upper - effects.joint_lower, widths, 2e-3)


def fitter_of(data, **options):
    analysis = pb.Analysis("arm", "y", estimand=AgainstTheFirst(), **options)
    return plan_one(data, analysis).fitter


@pytest.mark.parametrize("errors", ["classical", "HC3"])
def test_least_squares_gives_the_covariance_of_statsmodels(errors):
    formula = pytest.importorskip("statsmodels.formula.api")
    data = tables(False)[0][["sex", "z", "arm", "y"]]
    model = formula.ols("y ~ arm + sex + z", data)
    expected = model.fit(cov_type="HC3") if errors == "HC3" else model.fit()
    fitter = fitter_of(data, errors=errors)
    fits = fitter.effects(np.array([[True, True, False, False]]))
    np.testing.assert_allclose(fits.values[0], expected.params.iloc[1:3], rtol=1e-9)
    np.testing.assert_allclose(
        fits.covariance[0], expected.cov_params().iloc[1:3, 1:3], rtol=1e-9
    )


@pytest.mark.parametrize("estimator", [pb.GFormula(interactions="none"), pb.Linear()])
def test_influence_values_are_given_on_request(estimator):
    (data,) = tables(False)
    design = pb.Design("w", "school")
    fitter = fitter_of(data, estimator=estimator, design=design)
    both = np.array([True, True, False, False])
    weights = (data.w / data.w.mean()).to_numpy()
    _, of_means = means_and_influence(data, ["sex", "z"], weights)
    expected = np.vstack([of_means[1:] - of_means[0], of_means])
    np.testing.assert_allclose(fitter.influence(0, both), expected, atol=1e-6)
    # For Linear, this holds the route without rows to the route with them.
    _, covariance, _ = fit(data, ["sex", "z"], True, lambda m: m[1:] - m[0])
    (found,) = fitter.effects(both[None]).covariance
    np.testing.assert_allclose(found, covariance, rtol=1e-6)


@pytest.mark.parametrize(
    "estimator",
    [pb.Linear(), pb.GFormula(), pb.IPW(scale="ratio"), pb.AIPW(repeats=2)],
    ids=lambda estimator: type(estimator).__name__,
)
def test_each_quantity_is_what_its_own_contrast_gives(estimator):
    data = tables(False)[0].drop(columns=["w", "school"])
    options = {
        "knowledge": KNOWN,
        "method": TwoSets(),
        "estimator": estimator,
        "seed": 1,
    }
    together = pb.estimate_effect(
        data, "arm", "y", estimand=AgainstTheFirst(), **options
    )
    for level, row in zip("bc", together.effects.itertuples()):
        alone = pb.estimate_effect(data, "arm", "y", contrast=("a", level), **options)
        assert (row.lower, row.upper) == pytest.approx(alone.hull)
        assert row.estimate == pytest.approx(alone.estimate)


def test_own_slopes_for_three_levels_are_three_models_where_nothing_is_curved():
    data = tables(False)[0].drop(columns=["w", "school"])
    own_slopes, own_models = (
        pb.estimate_effect(
            data,
            "arm",
            "y",
            estimand=AgainstTheFirst(),
            method=pb.NoDiscovery(),
            estimator=pb.GFormula(interactions=interactions),
        ).effects
        for interactions in ("straight", "all")
    )
    np.testing.assert_allclose(own_slopes, own_models, rtol=1e-6)


def test_each_distinct_set_is_fitted_once_however_often_it_is_asked_for():
    asked = []

    class Counting:
        def prepare(self, data, exposure, outcome):
            return lambda names: asked.append(names) or (1.0, 0.5)

    sample = pb.simulate.draw(seed=1)
    method = pb.Resample(engine="native", c_grid=[0.005, 0.02, 0.1])
    result = pb.estimate_effect(
        sample.data,
        "X6",
        "X10",
        knowledge=sample.knowledge,
        method=method,
        estimator=Counting(),
        seed=1,
    )
    assert len(asked) == len(set(asked)) > len(result.estimates)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"method": pb.Orders()}, "derived for one quantity.*cautious=True"),
        ({"contrast": ("a", "b")}, "takes no contrast"),
        ({"estimator": pb.IPW(among="exposed")}, "no one group is the exposed"),
        ({"estimator": type("Own", (), {"prepare": print})()}, "takes no estimand"),
    ],
)
def test_what_several_quantities_cannot_go_with_is_refused(options, message):
    data = tables(False)[0].drop(columns=["w", "school"])
    with pytest.raises(pb.InputError, match=message):
        pb.estimate_effect(data, "arm", "y", estimand=AgainstTheFirst(), **options)


def two_orders():
    """m mediates most of the effect, and the data cannot tell that from confounding."""
    x, own, noise = np.random.default_rng(0).normal(size=(3, 2000))
    return pd.DataFrame({"x": x, "m": x + own, "y": 2 * x + own + noise})


def test_the_estimate_of_two_tied_sets_is_not_in_the_gap_between_them():
    result = pb.estimate_effect(two_orders(), "x", "y", method=pb.NoDiscovery())
    assert len(result.intervals) == 2
    assert result.estimate in result.estimates["estimate"].tolist()
    near = two_orders().assign(y=lambda data: data.y - 0.99 * data.m)
    result = pb.estimate_effect(near, "x", "y", method=pb.NoDiscovery())
    assert result.estimate == pytest.approx(result.estimates["estimate"].mean())


def test_the_preset_calls_no_set_best_where_the_orders_are_unranked():
    data = pb.simulate.draw(seed=1).data
    result = pb.estimate_effect(data, "X6", "X10", preset="robust", seed=1)
    for text in (str(result), result.methods_text()):
        words = " ".join(text.split())
        assert "do not say which adjustment set is right" in words
        assert "Estimate:" not in words and "most support" not in words
