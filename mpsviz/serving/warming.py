"""Compiles the kernels, or loads them, before anyone is waiting for them."""

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np

import mpsengine as mps
from mpsengine.frontend.methods import Snapshot, settings_of
from mpsengine.frontend.ranking import Ranker, SelectionSettings
from mpsengine.frontend.simulating import Simulation, Simulator, simulators_for
from mpsengine.frontend.sites import Site
from mpsengine.frontend.wording import collected_warnings
from mpsengine.typing import Progress

SAMPLE_COUNT = 60


def warm_up(*, first_page_only: bool = False, progress: Progress | None = None) -> None:
    """Make the methods ready. The first call on a machine takes a minute or two, and later ones seconds.

    Parameters
    ----------
    first_page_only
        Prepare only the methods that the workbench opens with, for categorical images.
    progress
        Called with (done, total) before each step and at the end. An exception from it cancels the rest.

    Returns
    -------
    None
        The compiled kernels stay in this process, and on disk for the next one.

    Examples
    --------
    >>> mpsviz.warm_up(first_page_only=True)
    """
    field = np.sin(np.indices((24, 24)).sum(axis=0) / 3)
    categorical = mps.Grid(field > 0)
    continuous = mps.Grid(field, categorical=False)
    if first_page_only:
        steps = _first_page_steps(categorical)
    else:
        steps = []
        for image in categorical, continuous:
            steps += _first_page_steps(image) + _other_steps(image)
        steps += [_settle_a_quilt, partial(mps.Properties().run, categorical, {0: 1, 1: (2, 3)})]
    with collected_warnings():  # They would be about these tiny images.
        for done, step in enumerate(steps):
            if progress:
                progress(done, len(steps))
            step()
    if progress:
        progress(len(steps), len(steps))


def _first_page_steps(image: mps.Grid) -> list[Callable[[], object]]:
    samples = image.sample(SAMPLE_COUNT)
    return [
        partial(mps.Selection(scan="exhaustive").run, samples, image),
        partial(mps.Selection(scan="direct").run, samples, image),
        partial(_rank_alone, samples, image),
        partial(mps.fit, samples, image),
        partial(_simulate, mps.recommend(image), image, samples),
        partial(mps.Validation().run, image, image),
    ]


def _other_steps(image: mps.Grid) -> list[Callable[[], object]]:
    samples = image.sample(SAMPLE_COUNT)
    simulators = [kind() for kind in simulators_for(Site(), image, image)]
    compared = [mps.DirectSampling.as_published(bunch=bunch) for bunch in (1, 9)]
    return [
        *(partial(_simulate, simulator, image, samples) for simulator in simulators),
        partial(mps.Validation(fraction=0.5).run, image, image),
        partial(mps.sweep, mps.Selection(), {"tolerance": [0, 0.1]}, samples, image),
        partial(mps.compare_simulators, compared, image),
        partial(mps.Resemblance().run, image, image),
    ]


def _settle_a_quilt() -> None:
    """The bodies are thick and the wells few, so that the quilt is bent and pulled too."""
    image = mps.Grid(np.sin(np.indices((16, 24, 24)).sum(axis=0) / 4) > 0)
    mps.Quilting(fit="none").run(image, None, image.wells(3))


def _rank_alone(samples: mps.Samples, image: mps.Grid) -> None:
    settings = cast(SelectionSettings, settings_of(mps.Selection(scan="direct")))
    ranker = Ranker.of(Site(samples), [image], settings["radii"], None)
    ranker.compile_kernels(settings)  # Or the first visitor is told to wait for them, in place of the bars.
    ranker.scan_seconds(settings)


def _simulate(method: Simulator, image: mps.Grid, samples: mps.Samples) -> None:
    for hard_data in None, samples:
        Simulation.of(Snapshot.of(method), Site(hard_data), image).warmed()
