"""Drives a project through random edits, runs, drops, reloads and links, and checks it after each."""

import io
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

import mpsengine as mps
from mpsviz.app.jobs import pacing
from mpsviz.app.model.ground import DRAWINGS, SIMULATED_COUNT, simulated_ground
from mpsviz.app.model.ranking import RANKED_COUNT, SELECTION
from mpsviz.app.model.simulation import ENSEMBLE, kept_ensemble
from mpsviz.app.model.simulator import SIMULATOR
from mpsviz.app.model.validation import VALIDATION
from mpsviz.app.saved import Saved
from mpsviz.app.workbench import Workbench
from mpsviz.widgets.status import STALE
from tests.app.conftest import bench_of, downloaded, link_of, reloaded, visit

ROWS, COLUMNS = np.indices((16, 20))
IMAGES = {
    "rows.gslib": ROWS // 3 % 2,
    "columns.gslib": COLUMNS // 4 % 2,
    "checks.gslib": (ROWS // 4 + COLUMNS // 4) % 2,
}
# What each page draws, as one of its downloads gives it.
DOWNLOADS = {
    "Overview": [("Ranking", ".csv"), ("The realization", ".npy"), ("Quality and completeness", ".csv")],
    "Select": [("Ranking", ".csv")],
    "Simulate": [("All ", ".npy")],
    "Validate": [("Quality and completeness", ".csv")],
    "Properties": [("Grade and tonnage", ".csv")],
    "Answers": [("The answer's table", ".csv")],
    "Compare": [("Each realization's scores", ".csv")],
}
# Three proportions for two rocks, and a spacing of 500, are refused only by the work.
EDITS = [
    *((SELECTION, "tolerance", value) for value in (0.0, 0.3)),
    *((SELECTION, "orders", value) for value in ((2, 4), (5, 15))),
    *((SIMULATOR, "seed", value) for value in (0, 1)),
    *((SIMULATOR, "realizations", value) for value in (2, 3, 6)),
    *((SIMULATOR, "cleaning", value) for value in (0, 1)),
    (SIMULATOR, "proportions", (0.2, 0.3, 0.5)),
    (SIMULATOR, "proportions", None),
    *((VALIDATION, "spacing", value) for value in (1, 2, 500)),
]


def on_show(page):
    """The numbers behind its plots, less the times."""
    parts = []
    for title, ending in DOWNLOADS[page.title]:
        data = io.BytesIO(downloaded(page, title, ending))
        if ending == ".npy":
            parts.append(np.load(data).tolist())
        else:
            parts.append(pd.read_csv(data).drop(columns="seconds", errors="ignore").to_csv())
    return parts


def finished(bench, title):
    page = visit(bench, title)
    assert page.result is not None
    page.wait()
    return page


def close(bench):
    for page in bench.pages.built.values():
        page.close()
        page.wait()


class ProjectMachine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.temporary = tempfile.TemporaryDirectory()
        self.folder = Path(self.temporary.name)
        self.bench = bench_of(link={"page": "Data"})
        self.patience = pacing.LONGEST_UNASKED_SECONDS, pacing.FORECAST_AFTER_SECONDS
        # What the project must hold, kept here by plain rules.
        self.wells = None
        self.drawn_on = None
        self.ensemble = None

    def teardown(self):
        close(self.bench)
        pacing.LONGEST_UNASKED_SECONDS, pacing.FORECAST_AFTER_SECONDS = self.patience
        self.temporary.cleanup()

    @property
    def project(self):
        return self.bench.project

    @property
    def page(self):
        return self.bench.pages.on_show

    def drop(self, name):
        title = self.bench.tabs.value
        page = visit(self.bench, "Data")
        page.add(self.folder / name)
        page.wait()
        self.bench.tabs.value = title

    @initialize(title=st.sampled_from(list(DOWNLOADS)), draws_on_example=st.booleans())
    def begin(self, title, draws_on_example):
        SIMULATOR.get(self.project).realizations = 2
        if draws_on_example:
            DRAWINGS.set(self.project, [("sample", 2.5, 2.5, 0.5, 1)])
        self.drop_image("rows.gslib")
        self.drop_wells("rows.gslib", 0)
        self.drop_image("columns.gslib")
        self.bench.tabs.value = title

    @rule(name=st.sampled_from(list(IMAGES)))
    def drop_image(self, name):
        mps.write_grid(self.folder / name, mps.Grid(IMAGES[name]))
        self.drop(name)

    @rule(rock=st.sampled_from(list(IMAGES)), seed=st.integers(0, 1))
    def drop_wells(self, rock, seed):
        """Each time under the same name, as a file that was corrected."""
        self.wells = mps.Grid(IMAGES[rock]).sample(60, seed)
        mps.write_samples(self.folder / "wells.csv", self.wells)
        self.drop("wells.csv")

    @rule(title=st.sampled_from(list(DOWNLOADS)))
    def go_to(self, title):
        self.bench.tabs.value = title

    @rule(edits=st.lists(st.sampled_from(EDITS), min_size=1, max_size=3))
    def move_sliders(self, edits):
        """With no wait between them, so each replaces the work of the last."""
        for choice, name, value in edits:
            setattr(choice.get(self.project), name, value)

    @rule(name=st.sampled_from(["recommended", "snesim", "indicator"]))
    def choose_simulator(self, name):
        with self.project.editing():
            SIMULATOR.follow(self.project, name)
            SIMULATOR.get(self.project).realizations = 2

    @rule(choice=st.sampled_from([RANKED_COUNT, SIMULATED_COUNT]), count=st.sampled_from([20, 40, None]))
    def use_some_samples(self, choice, count):
        choice.set(self.project, count)

    @rule(x=st.sampled_from([3.5, 9.5]), code=st.integers(0, 1))
    def draw_sample(self, x, code):
        DRAWINGS.set(self.project, [*DRAWINGS.rows(self.project), ("sample", x, 7.5, 0.5, code)])
        self.drawn_on = self.wells

    @rule(button=st.sampled_from(["Run", "Stop", "Undo", "Reset", "Pin"]))
    def press(self, button):
        page = self.page
        if button == "Stop":  # It is on offer only while there is work.
            page.run()
        actions = {
            "Run": page.run,
            "Stop": page.worker.stop,
            "Undo": page.settings.undo,
            "Reset": page.settings.reset,
        }
        if button != "Pin":
            actions[button]()
        elif page.can_pin:
            page.toggle_pin()

    @rule(is_slow=st.booleans())
    def change_machine(self, is_slow):
        """On a slow one, any work that reports its progress waits for Run."""
        pacing.LONGEST_UNASKED_SECONDS, pacing.FORECAST_AFTER_SECONDS = (0, 0) if is_slow else self.patience

    @rule()
    def reload(self):
        link, had_result = link_of(self.bench), self.page.shown is not None
        self.bench = reloaded(self.bench)
        assert link_of(self.bench) == link
        assert self.page.shown is not None or not had_result

    @rule()
    def restart_server(self):
        link = link_of(self.bench)
        close(self.bench)
        self.bench.pages.saved().as_workspace().save(self.folder / "kept")
        saved = Saved.of(mps.read_workspace(self.folder / "kept"))
        self.bench = Workbench(mps.Workspace(), link=link, restored=saved)
        assert link_of(self.bench) == link

    @rule()
    def send_link(self):
        """A student who has the same files gets the same numbers."""
        page = self.page
        if page.shown is None or page.is_stale or page.worker.work.answer is None or page.worker.was_stopped:
            return
        data = self.project.data
        student = bench_of(data.site.samples, data.images, link=link_of(self.bench))
        assert on_show(finished(student, page.title)) == on_show(page)
        close(student)

    @invariant()
    def the_data_are_the_last_files(self):
        self.page.wait()
        samples = self.project.data.site.samples
        np.testing.assert_array_equal(samples.to_pandas().to_numpy(), self.wells.to_pandas().to_numpy())
        if DRAWINGS.get(self.project):
            assert self.drawn_on is not None
            assert self.drawn_on.to_pandas().equals(self.wells.to_pandas())

    @invariant()
    def what_is_on_show_is_fresh_or_marked(self):
        page = self.page
        page.wait()
        if page.shown is None or STALE in page.status.notices.object:
            assert page.status.waiting.visible or page.worker.work.error is not None
        elif page.worker.work.answer is not None and not page.worker.was_stopped:
            self.check_against_new_project(page)
            self.check_against_engine(page)
        else:
            self.check_against_engine(page)

    def check_against_new_project(self, page):
        """That has the same data and choices, but no result to reuse."""
        fresh = bench_of(
            workspace=replace(self.bench.pages.workspace(), ensemble=None), link={"page": page.title}
        )
        assert on_show(finished(fresh, page.title)) == on_show(page)
        close(fresh)

    def check_against_engine(self, page):
        """From the values of the sliders."""
        data = self.project.data
        with warnings.catch_warnings(action="ignore", category=mps.InputWarning):
            if page.title == "Select":
                samples = self.wells.subset(page.count.value, page.method.seed)
                ranking = page.method.run(samples, data.images, data.site.geometry)
                np.testing.assert_array_equal(page.scene.outcome.ranking.relative, ranking.relative)
            if page.title == "Simulate":
                ensemble = page.method.run(**simulated_ground(self.project).keywords)
                np.testing.assert_array_equal(page.ensemble.values, ensemble.values[: len(page.ensemble)])

    @invariant()
    def no_finished_ensemble_is_lost(self):
        """Only another finished one takes its place."""
        self.page.wait()
        latest = self.project.results.latest(ENSEMBLE)
        if self.ensemble is not None:
            assert latest is not None
            is_same = np.array_equal(latest.value.values, self.ensemble.values)
            assert is_same or len(latest.value) == latest.value.settings["realizations"]
            assert len(self.bench.pages.workspace().ensemble) >= len(latest.value)
        if latest is not None:
            self.ensemble = latest.value
        if self.page.title == "Simulate" and kept_ensemble(self.project) is not None:
            assert self.page.ensemble is not None


@pytest.mark.parametrize(("projects", "steps"), [(2, 10), pytest.param(12, 25, marks=pytest.mark.slow)])
def test_a_project_stays_true_through_random_steps(projects, steps, settled):
    # Work runs on threads, so a shorter failure need not repeat. Hypothesis prints the steps as they were.
    how = settings(
        max_examples=projects,
        stateful_step_count=steps,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(ProjectMachine, settings=how)
