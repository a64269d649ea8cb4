"""Conditional Gaussian fields, and the categories that are cut from them."""

from typing import Any

import param

from mpsengine.conditioning.domain import Domain
from mpsengine.core.method import settings_of
from mpsengine.core.parameters import Codes, refusal
from mpsengine.simulation import declarations
from mpsengine.simulation.covariance import variograms
from mpsengine.simulation.covariance.gaussian_plans import GaussianPlan, TruncatedPlan, bands_of
from mpsengine.simulation.simulator import Simulator, SimulatorTraits


class Rule(param.String):
    def cleaned(self, value: Any) -> str:
        if not isinstance(value, str):
            raise refusal(self, f"is {value!r}. Give text such as '0 | 1 2'.")
        return " | ".join(" ".join(f"{code:.10g}" for code in band) for band in bands_of(value))


class GaussianSimulation(Simulator):
    """A Gaussian field through the samples' normal scores, given the image's histogram. Continuous only.

    The variogram is that of the normal scores. Of all fields with it, this is the most disordered: its high
    and its low values do not connect. With samples and a geometry, the image may be None.

    Chilès, J.-P. and Delfiner, P. (2012), Geostatistics: modeling spatial uncertainty, chapter 7.
    """

    stretch: Any = variograms.stretch()
    fit_to: Any = variograms.fit_to()
    variogram: Any = variograms.variogram("")

    traits = SimulatorTraits("Gaussian simulation", unfolded=3, variables=("continuous",), needs_image=False)

    def plan(self, domain: Domain) -> GaussianPlan:
        settings = settings_of(self)
        return GaussianPlan(domain, settings)


class TruncatedGaussian(Simulator):
    """Cuts one Gaussian field into categories, so that each touches only those next to it in `order`.

    The variogram is that of the hidden field. With samples and a geometry, the image may be None.

    Armstrong, M. and others (2011), Plurigaussian simulations in geosciences.
    """

    stretch: Any = variograms.stretch()
    order: Any = Codes(
        default=None,
        label="Order of categories",
        doc="Their codes, from the field's low values to its high ones; by default ascending.",
    )
    fit_to: Any = variograms.fit_to()
    variogram: Any = variograms.variogram("")
    proportions: Any = declarations.proportions()
    proportions_from: Any = declarations.proportions_from("auto")
    trend: Any = declarations.trend()

    traits = SimulatorTraits("Truncated Gaussian", variables=("categorical",), needs_image=False)

    def plan(self, domain: Domain) -> TruncatedPlan:
        settings = settings_of(self)
        order = settings["order"] or domain.variables[0].image.categories
        return TruncatedPlan(domain, settings, [[code] for code in order], "order")


class Plurigaussian(Simulator):
    """Cuts one Gaussian field into bands, and a second, independent one into the categories of each band.

    The variograms are those of the hidden fields. With samples and a geometry, the image may be None.

    Armstrong, M. and others (2011), Plurigaussian simulations in geosciences.
    """

    stretch: Any = variograms.stretch()
    rule: Any = Rule(
        default=None,
        label="Rock type rule",
        doc="In '0 | 1 2', the first field parts 0 from the rest, and the second parts 1 from 2. By default "
        "the lowest code stands alone.",
    )
    fit_to: Any = variograms.fit_to()
    variogram: Any = variograms.variogram(' Put ";" between those of the two fields.')
    proportions: Any = declarations.proportions()
    proportions_from: Any = declarations.proportions_from("auto")
    trend: Any = declarations.trend()

    traits = SimulatorTraits("Plurigaussian", variables=("categorical",), needs_image=False)

    def plan(self, domain: Domain) -> TruncatedPlan:
        settings = settings_of(self)
        first, *others = domain.variables[0].image.categories.tolist()
        usual = [[first], others] if others else [[first]]
        return TruncatedPlan(
            domain, settings, bands_of(settings["rule"]) if settings["rule"] else usual, "rule"
        )
