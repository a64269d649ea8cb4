"""Properties in real rock: accuracy, and speed beside boitata's: python -m benchmarks.properties"""

import os

for _name in "MPSENGINE_THREADS", "RAYON_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS":
    os.environ[_name] = "1"

import time  # noqa: E402
import warnings  # noqa: E402
from pathlib import Path  # noqa: E402

import boitata  # noqa: E402
import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

import mpsengine as mps  # noqa: E402
from benchmarks.holes import laterite  # noqa: E402
from mpsengine.data.migration import migrate  # noqa: E402
from mpsengine.fitting.holes import Holes  # noqa: E402
from mpsengine.fitting.kriging import kriged_elsewhere  # noqa: E402
from mpsengine.fitting.sample_variograms import fit_sample_variogram  # noqa: E402
from mpsengine.fitting.variogram_models import as_variogram_models  # noqa: E402

REALIZATIONS, HIDDEN_REALIZATIONS, FOLDS = 10, 39, 5
COMMON_SHARE = 0.1  # Of the samples, for a rock to count as common.
LAGS = 8


def sites(cases):
    """Give each site's rock, its two properties, its cells, and its other inputs."""
    tables = [cases / f"laterite/{name}.csv" for name in ("geology", "assay")]
    holes = mps.read_drillholes(cases / "laterite/collar.csv", None, tables)
    grades = [holes.composites(name, length=1) for name in ("Ni_pct", "Co_pct")]
    wells = [mps.read_samples(cases / "ccg/wells.dat.gz", name) for name in ("Lithofacies", "Phi", "Kv")]
    return {
        "laterite": (laterite(cases), grades, (5, 5, 1), {"topography": holes}),
        "CCG": (wells[0], wells[1:], (20, 20, 1), {}),
    }


def rock_from(logs, geometry, inputs, count):
    method = mps.recommend(None, geometry, logs, **inputs)
    method.realizations = count
    return method.run(None, geometry, logs, **inputs)


def worst_gaps(rock, properties, made):
    """Over the common rocks: of each mean from the declustered samples', in deviations; and of the tie."""
    rocks = mps.values_at(rock[0], properties[0])
    table = pd.DataFrame([samples.values for samples in properties]).T
    weights = mps.Declustering().run(properties[0]).weights
    means, ties = [], []
    for code in rock.categories:
        if np.mean(rocks == code) >= COMMON_SHARE:
            sampled = table[rocks == code].dropna()
            modelled = pd.DataFrame(
                {number: part.values[rock.values == code] for number, part in enumerate(made)}
            )
            declustered = np.average(sampled, axis=0, weights=weights[sampled.index])
            means.append(((modelled.mean() - declustered) / sampled.std()).abs())
            ties.append(abs(modelled.corr("spearman")[0][1] - sampled.corr("spearman")[0][1]))
    return np.max(means, axis=0), max(ties)


def kriged(samples, geometry, hidden):
    """Simple kriging of the raw values, with a variogram that is fitted as ours are."""
    migration = migrate(samples, geometry, categorical=False)
    columns = migration.nodes % np.prod(geometry.size[:2])
    holes = Holes(geometry, migration.nodes, pd.factorize(columns)[0])
    residuals = (migration.values - migration.values.mean())[:, None]
    model = fit_sample_variogram(holes, residuals, ("exponential",)).model
    points = hidden.coordinates - geometry.origin
    return (
        migration.values.mean()
        + kriged_elsewhere(model, holes, residuals, points, np.full(len(points), -1))[0][:, 0]
    )


def on_hidden_holes(logs, properties, geometry, inputs):
    """The rock is simulated without them too. Give each property's coverage, and its error over kriging's."""
    names = np.random.default_rng(0).permutation(np.unique(logs.holes))
    totals = np.zeros((len(properties), 4))
    for fold in range(FOLDS):
        known = [part.take(~np.isin(part.holes, names[fold::FOLDS])) for part in (logs, *properties)]
        made = mps.Properties().run(rock_from(known[0], geometry, inputs, HIDDEN_REALIZATIONS), known[1:])
        for total, samples, given, ensemble in zip(totals, properties, known[1:], made, strict=True):
            is_scored = ~np.isnan(samples.values + mps.values_at(ensemble[0], samples))
            hidden = samples.take(np.isin(samples.holes, names[fold::FOLDS]) & is_scored)
            values = mps.values_at(ensemble, hidden)
            low, high = np.quantile(values, [0.1, 0.9], axis=0, method="weibull")
            errors = [
                ((guess - hidden.values) ** 2).sum()
                for guess in (values.mean(axis=0), kriged(given, geometry, hidden))
            ]
            total += len(hidden), ((low <= hidden.values) & (hidden.values <= high)).sum(), *errors
    return totals[:, 1] / totals[:, 0], np.sqrt(totals[:, 2] / totals[:, 3])


def variogram_error(values, samples, geometry):
    """The root mean square gap from the samples' variogram along x, y and z, over their variance."""
    migration = migrate(samples, geometry, categorical=False)
    sampled = np.full(geometry.shape, np.nan)
    sampled.flat[migration.nodes] = migration.values
    is_near = mps.near_samples(samples, geometry, 2 * np.array(geometry.spacing)).values > 0
    gaps = []
    for axis in range(3):
        for lag in range(1, LAGS + 1):
            theirs, ours = (
                np.moveaxis(np.where(is_near, field, np.nan), axis - 3, 0) for field in (sampled, values)
            )
            squares = (theirs[lag:] - theirs[:-lag]) ** 2
            if np.isfinite(squares).sum() > 500:
                gaps.append((np.nanmean((ours[lag:] - ours[:-lag]) ** 2) - np.nanmean(squares)) / 2)
    return np.sqrt(np.mean(np.square(gaps))) / migration.values.var()


def by_boitata(kind, rock, samples, ours):
    """It takes one variogram for all the rocks, so it is given ours of the best sampled."""
    rocks = mps.values_at(rock[0], samples)
    is_used = ~np.isnan(rocks + samples.values)
    codes, counts = np.unique(rocks[is_used], return_counts=True)
    text = list(ours.report.values())[rock.categories.searchsorted(codes[counts.argmax()])]
    nugget, *parts = as_variogram_models(text)[0]
    main = max(parts, key=lambda part: part.sill)
    shape = {"rotation": (main.azimuth, 0, 0), "ratios": tuple(np.divide(main.ranges[1:], main.ranges[0]))}
    variogram = boitata.Variogram(
        [(part.shape, part.sill, part.ranges[0]) for part in parts], nugget=nugget.sill, **shape
    )
    search = boitata.Search(radius=main.ranges[0], max_samples=16, **shape)
    nodes = np.flatnonzero(~np.isnan(rock.values[0]))
    domains = rock.values.reshape(len(rock), -1)[:, nodes].astype(int)
    values = np.full((len(rock), rock.geometry.nodes), np.nan)
    start = time.perf_counter()
    method = kind(variogram, search=search).fit(
        samples.coordinates[is_used], samples.values[is_used], domains=rocks[is_used].astype(int)
    )
    values[:, nodes] = method.simulate(
        rock.geometry.coordinates_of(nodes), n=len(rock), domains=domains, keep=True
    ).realizations
    return time.perf_counter() - start, values.reshape(rock.values.shape)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    accuracy = [
        "| site | property | mean off by | tie off by | inside P10 to P90 | error over kriging's |",
        "| --- " * 6 + "|",
    ]
    speed = [
        "| site | nodes | SGS | turning bands | ours | ratio | variogram error: SGS | turning bands | ours |",
        "| --- " * 9 + "|",
    ]
    mps.Properties().run(np.eye(9), {0: 1, 1: (2, 3)})  # Compiles.
    for name, (logs, properties, cells, inputs) in sites(Path(os.environ["MPSVIZ_CASES"])).items():
        geometry = mps.grid_around(logs, cells)
        rock = rock_from(logs, geometry, inputs, REALIZATIONS)
        means, tie = worst_gaps(rock, properties, mps.Properties().run(rock, properties))
        for samples, mean, inside, error in zip(
            properties, means, *on_hidden_holes(logs, properties, geometry, inputs), strict=True
        ):
            accuracy.append(
                f"| {name} | {samples.name} | {mean:.2f} | {tie:.2f} | {inside:.0%} | {error:.2f} |"
            )
        start = time.perf_counter()
        ours = mps.Properties().run(rock, properties[0])
        runs = [(time.perf_counter() - start, ours.values)]
        runs[:0] = [
            by_boitata(kind, rock, properties[0], ours) for kind in (boitata.SGS, boitata.TurningBands)
        ]
        times = [seconds for seconds, _ in runs]
        errors = [f"{variogram_error(values, properties[0], geometry):.3f}" for _, values in runs]
        cells = [
            f"{geometry.nodes:,}",
            *(f"{seconds:.1f} s" for seconds in times),
            f"{min(times[:2]) / times[2]:.0f}×",
            *errors,
        ]
        speed.append(f"| {name} | {' | '.join(cells)} |")
    print(*accuracy, "", *speed, sep="\n")
