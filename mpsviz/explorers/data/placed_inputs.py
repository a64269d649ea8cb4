"""Lays the Data page's further inputs on the grid, to refuse contradictions there and to preview each."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

import mpsengine as mps
from mpsengine.conditioning.catalogue import domain_of, inputs_among, problem_of
from mpsengine.conditioning.domain import Domain
from mpsengine.conditioning.inputs import Problem
from mpsengine.core.method import Snapshot
from mpsengine.simulation.recommend import advised_snapshot

MASKS = ("mask", "topography", "base", "top", "outline")


class PlacedInputs(NamedTuple):
    previews: Mapping[str, mps.Grid] = {}  # By the input's name. Each grid's own name is its caption.
    warnings: tuple[str, ...] = ()


def placed_inputs(data: mps.Workspace, geometry: mps.Geometry | None) -> PlacedInputs:
    if not inputs_among(data.inputs) or not (data.images or (geometry and data.samples is not None)):
        return PlacedInputs()
    plain = {"image": next(iter(data.images), None), "geometry": geometry, "samples": data.samples}
    method = advised_snapshot(plain)
    problem = problem_of(method, plain | data.inputs, method.kind.traits.needs_image)
    domain = domain_of(problem, 1)
    # What the samples and the image alone give rise to is said elsewhere.
    usual = domain_of(
        problem_of(method, plain | {"geometry": domain.geometry}, method.kind.traits.needs_image), 1
    )
    warnings = tuple(warning for warning in domain.warnings if warning not in usual.warnings)
    return PlacedInputs(_previews(problem, domain, method), warnings)


def _previews(problem: Problem, domain: Domain, method: Snapshot) -> dict[str, mps.Grid]:
    image, demands, found = domain.variables[0].image, domain.demands, dict[str, mps.Grid]()

    def add(
        names: tuple[str, ...], values: np.ndarray, caption: str, labels: Mapping[float, str] | None = None
    ) -> None:
        shown = np.where(domain.wanted | (names == MASKS), values, np.nan).reshape(domain.geometry.shape)
        found.update(dict.fromkeys(names, mps.Grid(shown, domain.geometry, caption, bool(labels), labels)))

    def rock(number: int) -> str:
        return image.labels.get(code := image.categories[number], f"category {code:.10g}")

    add(MASKS, domain.wanted, "The nodes to fill", {0: "left out", 1: "simulated"})
    if demands.shares is not None:
        most = int(np.nanstd(demands.shares, axis=0)[::-1].argmax())
        add(("local_proportions", "soft"), demands.shares[:, -1 - most], f"The share of {rock(-1 - most)}")
    if demands.low is not None and demands.high is not None:
        add(("lower_bound",), demands.low, "The lower bound")
        add(("upper_bound",), demands.high, "The upper bound")
    if demands.allowed is not None:
        rarest = int(demands.allowed.sum(axis=0).argmin())
        labels = {0.0: "ruled out", 1.0: "allowed"}
        add(
            ("allowed", "lower_bound", "upper_bound"),
            demands.allowed[:, rarest],
            f"The places for {rock(rarest)}",
            labels,
        )
    if demands.blocks:
        means = np.full(domain.geometry.nodes, np.nan)
        for block in demands.blocks:
            means[block.nodes] = block.mean
        add(("block_means",), means, "The blocks' means")
    if isinstance(problem.parts, mps.Zones) and domain.parts and domain.parts.chances is not None:
        names = {float(at): each.name or f"Image {at}" for at, each in enumerate(problem.parts.images)}
        add(
            ("zones", "zone_images"), domain.parts.drawn(np.random.default_rng(0)), "Each node's image", names
        )
    for trend in domain.variables[1:2]:
        values = np.full(domain.geometry.nodes, np.nan)
        values[trend.migration.nodes] = trend.migration.values
        add(("auxiliary",), values, "The first auxiliary variable")
    if np.ndim((ends := problem.method.settings.get("rotation", (0, 0)))[0]):
        add(("orientations",), np.ravel(ends[0] + ends[1]) / 2, "The rotation, in degrees")
    if (layers := domain.layers) is not None:
        columns = layers.geometry.nodes // problem.layering.count if problem.layering else 1
        add(("base", "top"), layers.flat_nodes // columns, "The layers, counted from the base")
    return found
