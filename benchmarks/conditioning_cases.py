"""The ten cases of conditioning. They follow the examples of geone 1.3, and use no engine measure."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

import mpsengine as mps
from benchmarks.measuring import patterns_found
from benchmarks.realism_measures import share_in_image, squared_steps


class Case(NamedTuple):
    image: object  # as `run` takes it
    size: tuple
    measures: object  # from realizations, [n, z, y, x], to {name: figure}
    inputs: dict = {}  # noqa: RUF012
    settings: dict = {}  # noqa: RUF012  Laid over the recommended ones.


def mean_found(realizations, image):
    return np.mean([patterns_found(realization, image) for realization in realizations])


def copied(realizations, image):
    sides = (1, 31, 31) if np.unique(image).size <= 32 else (1, 9, 9)
    return share_in_image(realizations, image, sides)


def global_proportions(read):
    image = read("ti2")
    target = (0.2, 0.5, 0.3)

    def measures(realizations):
        off = np.mean(
            [
                max(abs(np.mean(realization == code) - due) for code, due in enumerate(target))
                for realization in realizations
            ]
        )
        return {
            "off by": off,
            "F5": mean_found(realizations, image.values),
            "copied": copied(realizations, image.values),
        }

    return Case(image, (300, 300), measures, settings={"proportions": target})


def local_proportions(read):
    image = read("ti2")
    second = 0.6 * np.indices((300, 300)).sum(axis=0) / 598
    shares = np.array([np.full((300, 300), 0.4), second, 0.6 - second]).clip(0)

    def measures(realizations):
        misses = (realizations[:, 0, None] == np.arange(3)[:, None, None]) - shares
        tiles = misses.reshape(-1, 6, 50, 6, 50).mean(axis=(2, 4))
        pattern_share = mean_found(realizations, image.values)
        return {
            "RMS": np.sqrt(np.mean(tiles**2)),
            "F5": pattern_share,
            "copied": copied(realizations, image.values),
        }

    return Case(image, (300, 300), measures, {"constraints": [mps.LocalProportions(list(shares))]})


def target_histogram(read):
    image = read("tiContinuous")
    edges = np.linspace(0, 256, 11)

    def measures(realizations):
        off = np.mean(
            [
                np.abs(np.histogram(realization, edges)[0] / realization.size - 0.1).max()
                for realization in realizations
            ]
        )
        return {"off by": off, "copied": copied(realizations, image.values)}

    return Case(image, (100, 100), measures, settings={"proportions": [0.1] * 10, "class_edges": edges[1:-1]})


def connection(read):
    image = read("ti")
    cells = np.array([[10, 20], [50, 65], [90, 25]])

    def measures(realizations):
        bodies = [ndimage.label(realization[0] == 1, np.ones((3, 3)))[0] for realization in realizations]
        body_numbers = np.array([labels[cells[:, 1], cells[:, 0]] for labels in bodies])
        first_bodies = np.array(
            [labels == numbers[0] for labels, numbers in zip(bodies, body_numbers, strict=True)]
        )
        return {
            "joined": np.mean(body_numbers.all(axis=1) & (np.ptp(body_numbers, axis=1) == 0)),
            "F5": mean_found(realizations, image.values),
            "shared by two paths": np.mean(
                (first_bodies[1:] & first_bodies[:-1]).sum(axis=(1, 2)) / first_bodies[1:].sum(axis=(1, 2))
            ),
            "copied": copied(realizations, image.values),
        }

    return Case(image, (100, 100), measures, {"constraints": [mps.Connected(cells + 0.5, 1, corners=True)]})


def bounds(read):
    image = read("tiContinuous")
    geometry = mps.Geometry((80, 80))
    other = mps.recommend(image)
    other.seed = 1000
    ceiling = other.run(image, geometry).values[0] + 20

    def measures(realizations):
        rough = squared_steps(realizations) / squared_steps(image.values)
        return {
            "kept": np.mean(realizations <= ceiling),
            "roughness": rough,
            "copied": copied(realizations, image.values),
        }

    return Case(image, (80, 80), measures, {"constraints": [mps.Bounds(high=ceiling)]})


def block_mean(read):
    image = read("tiContinuous")
    disc = ((np.indices((80, 80)) - 40) ** 2).sum(axis=0) <= 12**2

    def measures(realizations):
        means = realizations[:, 0, disc].mean(axis=1)
        rough = squared_steps(realizations) / squared_steps(image.values)
        furthest = np.abs(means - 200).max()
        return {
            "mean": means.mean(),
            "furthest": furthest,
            "roughness": rough,
            "copied": copied(realizations, image.values),
        }

    return Case(image, (80, 80), measures, {"constraints": [mps.BlockMean(disc, 200, tolerance=5)]})


def two_images(read):
    first = read("ti")
    second = read("ti4")
    chance = np.tile(((np.arange(480) + 0.5 - 190) / 100).clip(0, 1), (180, 1))

    def measures(realizations):
        changes = (np.diff(realizations, axis=-1) != 0).mean(axis=(0, 1, 2))
        return {
            "F5 west": mean_found(realizations[..., :190], first.values),
            "F5 east": mean_found(realizations[..., 290:], second.values),
            # A seam would be a column where the rock changes more often than in any of the pure zones.
            "seam": changes[185:295].max() / np.delete(changes, np.s_[185:295]).max(),
            "copied": max(
                copied(realizations[..., :190], first.values), copied(realizations[..., 290:], second.values)
            ),
        }

    return Case(mps.Zones([first, second], [1 - chance, chance]), (480, 180), measures)


def trend(read):
    image = read("ti3")
    (nx, ny) = (200, 300)
    heights = [np.indices(shape)[0] / (shape[0] - 1) for shape in (image.values.shape[1:], (ny, nx))]
    pair = tuple(mps.Grid(height, categorical=False) for height in heights)

    def by_band(values):
        return np.array(
            [[np.mean(band == code) for code in range(3)] for band in np.split(values, 10, axis=-2)]
        )

    def measures(realizations):
        off = np.abs(by_band(realizations) - by_band(image.values)).mean()
        return {
            "F5": mean_found(realizations, image.values),
            "bands off by": off,
            "copied": copied(realizations, image.values),
        }

    return Case(image, (nx, ny), measures, {"auxiliary": [pair]})


def relative_distance(read):
    image = read("tiContinuous")
    (y, x) = np.indices((100, 100))
    plane = 100 + 3.0 * x + 1.0 * y  # It rises to twice the image's greatest value.
    samples = mps.Grid(plane).sample(40)

    def measures(realizations):
        smooth = ndimage.uniform_filter(realizations, (1, 1, 21, 21))
        return {
            "correlation with the samples' plane": np.mean(
                [np.corrcoef(realization.ravel(), plane.ravel())[0, 1] for realization in smooth]
            ),
            "mean off by": realizations.mean() - plane.mean(),
            "roughness": squared_steps(realizations) / squared_steps(image.values),
        }

    return Case(image, (100, 100), measures, {"samples": samples})


def sections(read):
    along = read("houthuys1")
    across = read("houthuys2")

    def measures(realizations):
        return {
            "F5 xz": mean_found(realizations.transpose(0, 2, 1, 3), along.values),
            "F5 yz": mean_found(realizations.transpose(0, 3, 1, 2), across.values),
            "share": realizations.mean(),
        }

    return Case(mps.Sections(xz=along, yz=across), (36, 36, 48), measures)


CASES = (
    *(global_proportions, local_proportions, target_histogram, connection, bounds, block_mean),
    *(two_images, trend, relative_distance, sections),
)


def ours(case, seed):
    geometry = mps.Geometry(case.size)
    method = mps.recommend(case.image, geometry, **case.inputs)
    method.param.update(seed=seed, **case.settings)
    return method.run(case.image, geometry, **case.inputs).values[0]
