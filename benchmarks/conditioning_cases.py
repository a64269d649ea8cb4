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
    return np.mean([patterns_found(each, image) for each in realizations])


def copied(realizations, image):
    sides = (1, 31, 31) if np.unique(image).size <= 32 else (1, 9, 9)
    return share_in_image(realizations, image, sides)


def global_proportions(read):
    image, target = read("ti2"), (0.2, 0.5, 0.3)

    def measures(made):
        off = np.mean(
            [max(abs(np.mean(each == code) - due) for code, due in enumerate(target)) for each in made]
        )
        return {"off by": off, "F5": mean_found(made, image.values), "copied": copied(made, image.values)}

    return Case(image, (300, 300), measures, settings={"proportions": target})


def local_proportions(read):
    image, second = read("ti2"), 0.6 * np.indices((300, 300)).sum(axis=0) / 598
    shares = np.array([np.full((300, 300), 0.4), second, 0.6 - second]).clip(0)

    def measures(made):
        misses = (made[:, 0, None] == np.arange(3)[:, None, None]) - shares
        tiles = misses.reshape(-1, 6, 50, 6, 50).mean(axis=(2, 4))
        found = mean_found(made, image.values)
        return {"RMS": np.sqrt(np.mean(tiles**2)), "F5": found, "copied": copied(made, image.values)}

    return Case(image, (300, 300), measures, {"constraints": [mps.LocalProportions(list(shares))]})


def target_histogram(read):
    image, edges = read("tiContinuous"), np.linspace(0, 256, 11)

    def measures(made):
        off = np.mean([np.abs(np.histogram(each, edges)[0] / each.size - 0.1).max() for each in made])
        return {"off by": off, "copied": copied(made, image.values)}

    return Case(image, (100, 100), measures, settings={"proportions": [0.1] * 10, "class_edges": edges[1:-1]})


def connection(read):
    image, cells = read("ti"), np.array([[10, 20], [50, 65], [90, 25]])

    def measures(made):
        bodies = [ndimage.label(each[0] == 1, np.ones((3, 3)))[0] for each in made]
        found = np.array([each[cells[:, 1], cells[:, 0]] for each in bodies])
        own = np.array([each == numbers[0] for each, numbers in zip(bodies, found, strict=True)])
        return {
            "joined": np.mean(found.all(axis=1) & (np.ptp(found, axis=1) == 0)),
            "F5": mean_found(made, image.values),
            "shared by two paths": np.mean((own[1:] & own[:-1]).sum(axis=(1, 2)) / own[1:].sum(axis=(1, 2))),
            "copied": copied(made, image.values),
        }

    return Case(image, (100, 100), measures, {"constraints": [mps.Connected(cells + 0.5, 1, corners=True)]})


def bounds(read):
    image, geometry = read("tiContinuous"), mps.Geometry((80, 80))
    other = mps.recommend(image)
    other.seed = 1000
    ceiling = other.run(image, geometry).values[0] + 20

    def measures(made):
        rough = squared_steps(made) / squared_steps(image.values)
        return {"kept": np.mean(made <= ceiling), "roughness": rough, "copied": copied(made, image.values)}

    return Case(image, (80, 80), measures, {"constraints": [mps.Bounds(high=ceiling)]})


def block_mean(read):
    image, disc = read("tiContinuous"), ((np.indices((80, 80)) - 40) ** 2).sum(axis=0) <= 12**2

    def measures(made):
        means = made[:, 0, disc].mean(axis=1)
        rough, furthest = squared_steps(made) / squared_steps(image.values), np.abs(means - 200).max()
        return {
            "mean": means.mean(),
            "furthest": furthest,
            "roughness": rough,
            "copied": copied(made, image.values),
        }

    return Case(image, (80, 80), measures, {"constraints": [mps.BlockMean(disc, 200, tolerance=5)]})


def two_images(read):
    first, second = read("ti"), read("ti4")
    chance = np.tile(((np.arange(480) + 0.5 - 190) / 100).clip(0, 1), (180, 1))

    def measures(made):
        changes = (np.diff(made, axis=-1) != 0).mean(axis=(0, 1, 2))
        return {
            "F5 west": mean_found(made[..., :190], first.values),
            "F5 east": mean_found(made[..., 290:], second.values),
            # A seam would be a column where the rock changes more often than in any of the pure zones.
            "seam": changes[185:295].max() / np.delete(changes, np.s_[185:295]).max(),
            "copied": max(copied(made[..., :190], first.values), copied(made[..., 290:], second.values)),
        }

    return Case(mps.Zones([first, second], [1 - chance, chance]), (480, 180), measures)


def trend(read):
    image, (nx, ny) = read("ti3"), (200, 300)
    heights = [np.indices(shape)[0] / (shape[0] - 1) for shape in (image.values.shape[1:], (ny, nx))]
    pair = tuple(mps.Grid(each, categorical=False) for each in heights)

    def by_band(values):
        return np.array(
            [[np.mean(band == code) for code in range(3)] for band in np.split(values, 10, axis=-2)]
        )

    def measures(made):
        off = np.abs(by_band(made) - by_band(image.values)).mean()
        return {
            "F5": mean_found(made, image.values),
            "bands off by": off,
            "copied": copied(made, image.values),
        }

    return Case(image, (nx, ny), measures, {"auxiliary": [pair]})


def relative_distance(read):
    image, (y, x) = read("tiContinuous"), np.indices((100, 100))
    plane = 100 + 3.0 * x + 1.0 * y  # It rises to twice the image's greatest value.
    samples = mps.Grid(plane).sample(40)

    def measures(made):
        smooth = ndimage.uniform_filter(made, (1, 1, 21, 21))
        return {
            "correlation with the samples' plane": np.mean(
                [np.corrcoef(each.ravel(), plane.ravel())[0, 1] for each in smooth]
            ),
            "mean off by": made.mean() - plane.mean(),
            "roughness": squared_steps(made) / squared_steps(image.values),
        }

    return Case(image, (100, 100), measures, {"samples": samples})


def sections(read):
    along, across = read("houthuys1"), read("houthuys2")

    def measures(made):
        return {
            "F5 xz": mean_found(made.transpose(0, 2, 1, 3), along.values),
            "F5 yz": mean_found(made.transpose(0, 3, 1, 2), across.values),
            "share": made.mean(),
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
