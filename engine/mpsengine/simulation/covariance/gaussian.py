"""Conditional Gaussian fields, and the categories that are cut from them."""

import param

from mpsengine.core.errors import InputError
from mpsengine.core.parameters import Codes, refusal
from mpsengine.simulation import declarations
from mpsengine.simulation.covariance import variograms
from mpsengine.simulation.covariance.gaussian_plan import GaussianPlan, GaussianSettings
from mpsengine.simulation.covariance.truncated_plan import TruncatedPlan, TruncatedSettings
from mpsengine.simulation.plans import SimulatorTraits, plan_settings
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.domain.domain import Domain
from mpsengine.site.statements.constraints import BlockMean, Bounds, LocalProportions

CUT_HONOURS = (LocalProportions, Bounds)  # Both move the thresholds.


class RockTypeRule(param.String):
    """A rock type rule, kept as its text."""

    def cleaned(self, value: object) -> str:
        if not isinstance(value, str):
            raise refusal(self, f"is {value!r}. Give text such as '0 | 1 2'.")
        band_texts = [" ".join(f"{code:.10g}" for code in band) for band in bands_of(value)]
        return " | ".join(band_texts)


def bands_of(rule: str) -> list[list[float]]:
    """Read the codes in each band of a rock type rule, such as "0 | 1 2"."""
    unreadable = InputError(f"rule is {rule[:80]!r}. Give codes, with | between the bands, as '0 | 1 2'.")
    bands = []
    for band_text in rule.replace(",", " ").split("|"):
        try:
            band = [float(code) for code in band_text.split()]
        except ValueError:
            raise unreadable from None
        if not band:
            raise unreadable
        bands.append(band)
    return bands


class GaussianSimulation(Simulator):
    """Draws a Gaussian field through the hard data, and gives it the training image's histogram.

    It is for continuous variables only. The variogram is that of the normal scores. Of all fields with it,
    this is the most disordered: its high and its low values do not connect.
    With samples and a geometry, the image may be None.

    Chilès, J.-P. and Delfiner, P. (2012), Geostatistics: modeling spatial uncertainty, chapter 7.

    Examples
    --------
    >>> samples = mps.Samples([[0.5, 0.5], [9.5, 4.5], [19.5, 9.5]], [1.5, 2.25, 4.5])
    >>> method = mps.GaussianSimulation(variogram="spherical(8)")
    >>> ensemble = method.run(None, mps.Geometry((20, 10)), samples)
    >>> float(ensemble.values[0, 0, 4, 9]), ensemble.report["variogram"]
    (2.25, '1 spherical(8)')
    """

    stretch = variograms.stretch()
    fit_to = variograms.fit_to()
    variogram = variograms.variogram()

    traits = SimulatorTraits(
        "Gaussian simulation",
        unfolded=3,
        variables=("continuous",),
        needs_image=False,
        honours=(Bounds, BlockMean),
    )

    def plan(self, domain: Domain) -> GaussianPlan:
        return GaussianPlan(domain, plan_settings(GaussianSettings, self))


class TruncatedGaussian(Simulator):
    """Cuts one Gaussian field into categories, so that each touches only those next to it in `order`.

    The variogram is that of the hidden field. With samples and a geometry, the image may be None.

    Armstrong, M. and others (2011), Plurigaussian simulations in geosciences.

    Examples
    --------
    The image gives the categories and their proportions. With a smooth field, 0 never touches 2.

    >>> image = np.tile([0, 1, 1, 2], (4, 1))
    >>> values = mps.TruncatedGaussian(variogram="cubic(20)").run(image, mps.Geometry((40, 40))).values
    >>> float(np.abs(np.diff(values)).max())
    1.0
    """

    stretch = variograms.stretch()
    order: "param.Parameter[tuple[float, ...] | None]" = Codes(
        default=None,
        label="Order of categories",
        doc="The categories' codes, from the field's low values to its high ones; by default they ascend.",
    )
    fit_to = variograms.fit_to()
    variogram = variograms.variogram()
    proportions = declarations.proportions()
    proportions_from = declarations.proportions_from("auto")
    trend = declarations.trend()

    traits = SimulatorTraits(
        "Truncated Gaussian", variables=("categorical",), needs_image=False, honours=CUT_HONOURS
    )

    def plan(self, domain: Domain) -> TruncatedPlan:
        order = self.order or domain.variables[0].image.categories
        bands = [[code] for code in order]
        return TruncatedPlan(domain, plan_settings(TruncatedSettings, self), bands, stated_by="order")


class Plurigaussian(Simulator):
    """Cuts one Gaussian field into bands, and a second, independent one into the categories of each band.

    The variograms are those of the hidden fields. With samples and a geometry, the image may be None.

    Armstrong, M. and others (2011), Plurigaussian simulations in geosciences.

    Examples
    --------
    Category 0 cuts across 1 and 2, which alternate over a shorter range.

    >>> image = np.tile([0, 0, 1, 2], (4, 1))
    >>> method = mps.Plurigaussian(rule="0 | 1 2", variogram="cubic(12); cubic(5)")
    >>> np.unique(method.run(image, mps.Geometry((40, 40))).values)
    array([0., 1., 2.])
    """

    stretch = variograms.stretch()
    rule: "param.Parameter[str | None]" = RockTypeRule(
        default=None,
        label="Rock type rule",
        doc="In '0 | 1 2', the first field parts 0 from the rest, and the second parts 1 from 2; by default "
        "the lowest code stands alone.",
    )
    fit_to = variograms.fit_to()
    variogram = variograms.variogram(', with ";" between those of the two fields')
    proportions = declarations.proportions()
    proportions_from = declarations.proportions_from("auto")
    trend = declarations.trend()

    traits = SimulatorTraits(
        "Plurigaussian", variables=("categorical",), needs_image=False, honours=CUT_HONOURS
    )

    def plan(self, domain: Domain) -> TruncatedPlan:
        if self.rule:
            bands = bands_of(self.rule)
        else:
            lowest, *others = domain.variables[0].image.categories.tolist()
            bands = [[lowest], others] if others else [[lowest]]
        return TruncatedPlan(domain, plan_settings(TruncatedSettings, self), bands, stated_by="rule")
