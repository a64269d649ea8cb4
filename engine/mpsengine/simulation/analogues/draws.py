"""What one realization draws: an image, its turn and stretches, and the site's proportions or histogram."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.method import Snapshot, checked_setting
from mpsengine.data.grid import Grid, codes_text, distinct_names
from mpsengine.fitting.shares import ShareFit
from mpsengine.fitting.transforms import AS_GIVEN, Transform
from mpsengine.simulation.analogues.freedom import fit_for, freedom_of
from mpsengine.simulation.analogues.histograms import ValueMap, reweighted, value_map
from mpsengine.simulation.analogues.image_fit import ImageFit
from mpsengine.simulation.analogues.residuals import counted_values, quantile_edges
from mpsengine.simulation.analogues.site_fit import SiteFit
from mpsengine.simulation.plans import Planner
from mpsengine.site.domain.domain import Domain

# Strides of the roots of these spread even a few realizations evenly over each distribution, and tie no two.
PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)
DRAWN_SERVOSYSTEM = 0.3  # For a simulator that would otherwise not pull at all.
HISTOGRAM_ATOMS = 1000  # The quantiles that stand for an image's values.


class Draw(NamedTuple):
    """The simulation of one realization, and what leads back from it to the inputs as they were given."""

    method: Snapshot[Planner]
    domain: Domain
    sources: np.ndarray | None = None  # the node of the given image that each node of its own shows
    values: ValueMap | None = None
    report: Mapping[str, float | str] = {}


def drawn(site: SiteFit, method: Snapshot[Planner], domain: Domain, number: int) -> Draw:
    """Make the draw of one realization. It depends on the seed and on its number alone."""
    most_classes = max(fit.class_count for fit in site.fits)
    of_main_rock, of_scenario, *others = even_shares(method.settings["seed"], number, 7 + most_classes)
    of_shape, of_likeness, of_rocks = others[:4], others[4], [of_main_rock, *others[5:]]
    scenario = min(int(np.cumsum(site.weights).searchsorted(of_scenario, "right")), len(site.fits) - 1)
    fit = site.fits[scenario]
    transform = AS_GIVEN if fit.likeliest == AS_GIVEN else fit.shape.drawn(np.array(of_shape))
    draw = _with_image(Draw(method.changed(fit="none"), domain), fit, transform, scenario)
    if any(other.likeliest != AS_GIVEN for other in site.fits):
        draw = draw._replace(report={**draw.report, **transform._asdict()})
    if fit.local_turns is not None:
        turns = np.broadcast_to(fit.local_turns, domain.geometry.shape)
        draw = draw._replace(
            method=draw.method.changed(rotation=checked_setting(method.kind, "rotation", (turns, turns)))
        )
    if fit.why_as_given or not fit.freedom.proportions:
        return draw
    is_alike = bool(of_likeness < fit.shares.chance_alike)
    if not fit.has_image:
        draw = draw._replace(domain=replace(draw.domain, range_share=float(of_shape[0])))
    if fit.image.categorical:
        return _with_proportions(draw, fit, fit.shares.drawn(is_alike, np.array(of_rocks)))
    return _with_histogram(draw, fit, is_alike, np.array(of_rocks))


def likeliest_domain(method: Snapshot[Planner], domain: Domain) -> Domain:
    """Give the domain with the image that fits best. Settings that follow the image are chosen on that."""
    if domain.scenarios is None and not any(freedom_of(method, domain)):
        return domain
    site = fit_for(method, domain)
    scenario = int(site.weights.argmax())
    fit = site.fits[scenario]
    draw = _with_image(Draw(method, domain), fit, fit.likeliest, scenario)
    if fit.freedom.proportions and fit.has_image and not (fit.why_as_given or fit.image.categorical):
        draw = _with_histogram(draw, fit, fit.shares.chance_alike > 0.5, np.full(fit.class_count, 0.5))
    return draw.domain


def even_shares(seed: int, number: int, count: int) -> np.ndarray:
    """Give a realization some numbers between 0 and 1."""
    even = (np.random.default_rng([seed, 29]).random(len(PRIMES)) + number * np.sqrt(PRIMES)) % 1
    further = np.random.default_rng([seed, number, 29]).random(count)
    return np.append(even, further)[:count].clip(1e-3, 1 - 1e-3)


def _with_image(draw: Draw, fit: ImageFit, transform: Transform, scenario: int) -> Draw:
    domain = draw.domain
    warp = fit.warp(transform)
    if warp is None and domain.scenarios is None:
        return draw
    images, sources = warp or (fit.images, None)
    report: dict[str, float | str] = {}
    if domain.scenarios is not None:
        _check_has_every_rock(fit.image, domain, draw.method)
        mosaic = domain.variables[0].image.geometry
        nz, ny, _ = fit.image.geometry.shape
        in_mosaic = np.arange(mosaic.nodes, dtype=np.int32).reshape(mosaic.shape)[:nz, :ny]
        in_mosaic = in_mosaic[..., domain.scenarios.columns == scenario].ravel()
        sources = in_mosaic if sources is None else np.append(in_mosaic, -1)[sources]
        report = {"scenario": scenario, "scenarios": json.dumps(distinct_names(domain.scenarios.images))}
    variables = []
    for variable, image in zip(domain.variables, images, strict=True):
        usable = (
            np.isin(variable.migration.values, image.categories) if image.categorical else variable.usable
        )
        variables.append(variable._replace(image=image, usable=usable))
    return Draw(
        draw.method, replace(domain, variables=tuple(variables), scenarios=None), sources, report=report
    )


def _check_has_every_rock(image: Grid, domain: Domain, method: Snapshot[Planner]) -> None:
    """Refuse a scenario that lacks a rock, where constraints or settings give something for each."""
    lacking = np.setdiff1d(domain.variables[0].image.categories, image.categories)
    names_rocks = any(method.settings.get(name) is not None for name in ("soft", "proportions"))
    if lacking.size and (domain.demands.steers or names_rocks):
        raise InputError(
            f"{image.name or 'One scenario'} has no {codes_text(lacking)}, so it cannot follow what is "
            "stated "
            "for each rock. Leave out that image."
        )


def _with_proportions(draw: Draw, fit: ImageFit, shares_to_fill: np.ndarray) -> Draw:
    method = draw.method
    if method.settings.get("servosystem", 0) is None:
        method = method.changed(servosystem=DRAWN_SERVOSYSTEM)
    shares = fit.with_samples(shares_to_fill)
    domain = replace(
        draw.domain, drawn_shares=shares / shares.sum(), mean_shares=fit.with_samples(fit.shares.mean)
    )
    return draw._replace(method=method, domain=domain)


def _with_histogram(draw: Draw, fit: ImageFit, is_alike: bool, shares: np.ndarray) -> Draw:
    """Draw a histogram. The samples are mapped to the image's values, and the realization back."""
    sampled = fit.sampled
    values = fit.samples.values
    if is_alike:
        image_worth = fit.shares.if_alike.sum() - sampled.worth
        values = np.append(
            np.nanquantile(counted_values(fit.image), np.linspace(0, 1, HISTOGRAM_ATOMS)), values
        )
        weights = np.append(
            np.full(HISTOGRAM_ATOMS, image_worth / HISTOGRAM_ATOMS), sampled.worth * sampled.weights
        )
        weights = reweighted(
            weights, fit.classes_of(values), fit.with_samples(fit.shares.drawn(True, shares))
        )
    else:
        classes = quantile_edges(values, fit.class_count).searchsorted(values, "right")
        own_classes = sampled._replace(shares=np.bincount(classes, sampled.weights))
        weights = reweighted(sampled.weights, classes, ShareFit.of(own_classes, None).drawn(False, shares))
    first, *others = draw.domain.variables
    to_site = value_map(counted_values(first.image), values, weights)
    migration = replace(first.migration, values=to_site.to_image(first.migration.values))
    return draw._replace(
        domain=replace(draw.domain, variables=(first._replace(migration=migration), *others)),
        values=to_site,
        report={**draw.report, "own_histogram": float(not is_alike)},
    )
