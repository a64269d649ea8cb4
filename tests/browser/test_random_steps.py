"""Takes a project through seeded steps in a browser. tests/app/app/test_state_machine.py is the long form."""

import random
import re
import time
from copy import deepcopy
from urllib.parse import parse_qs, urlparse

import pytest
from playwright.sync_api import expect

import mpsengine as mps
from mpsviz.widgets.status import STALE
from tests.browser.data_steps import drop, open_data
from tests.browser.harness import watched_page
from tests.browser.sensitivity_steps import choose
from tests.browser.simulation_steps import expect_pixels, slider

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")

GRID = mps.Geometry((30, 24))
AZIMUTHS = {"north": 0, "east": 90, "slanting": 45}
# The label and the thumb of each slider that is moved.
SLIDERS = {
    "Select": [("Tolerance", 0), ("Event order range", 0), ("Event order range", 1)],
    "Simulate": [("Template nodes", 0), ("Servosystem", 0)],
    "Validate": [("Spacing", 0), ("Tolerance", 0)],
}
# The method behind those sliders, and the parameters that they set.
PARAMETERS = {
    "Select": (mps.Selection, ["tolerance", "orders"]),
    "Simulate": (mps.Snesim, ["template", "servosystem"]),
    "Validate": (mps.Validation, ["spacing", "tolerance"]),
}
# They are shuffled, so every kind of step is taken whatever the seed. A title means going to that page.
STEPS = [*SLIDERS, *["move_slider"] * 3, "drop_wells", "drop_image", "press_run", "reload", "send_address"]
# This one reloads while results are stale, and moves a slider on every page before it sends the address.
SEED = 18614
PATIENCE_SECONDS = 90  # A first run compiles its kernels.


def channels(name, seed):
    objects = mps.Objects(width=3, amplitude=2, wavelength=20, azimuth=AZIMUTHS[name], seed=seed)
    return mps.Grid(objects.run(GRID).values, GRID, name)


class Files:
    """The files that have been dropped, and what they hold."""

    def __init__(self, folder):
        self.folder = folder
        self.images = []
        self.wells = None

    def write_image(self):
        name = list(AZIMUTHS)[len(self.images)]
        self.images.append(channels(name, seed=0))
        mps.write_grid(self.folder / f"{name}.tif", self.images[-1])
        return self.folder / f"{name}.tif"

    def write_wells(self, rock, count):
        """Each time under the same name, as a file that was corrected."""
        self.wells = channels(rock, seed=1).sample(count)
        mps.write_samples(self.folder / "wells.csv", self.wells)
        return self.folder / "wells.csv"

    def paths(self):
        return [*(self.folder / f"{image.name}.tif" for image in self.images), self.folder / "wells.csv"]


class Visitor:
    """One browser, with what its user knows: the files, and what each page's sliders last showed."""

    def __init__(self, page, files):
        self.page = page
        self.files = files
        self.title = "Data"
        self.slider_values = {}
        self.ensemble = None  # The last finished one.
        self.run_button = page.get_by_role("button", name="Run", exact=True)
        page.on("dialog", lambda dialog: dialog.accept())

    def go_to(self, title):
        self.page.get_by_role("button", name=title, exact=True).click()
        expect(self.page).to_have_url(re.compile(f"page={title}"))
        self.title = title

    def drop_files(self, *paths):
        title = self.title
        self.go_to("Data")
        drop(self.page, *paths)
        ready = f"Ready: {len(self.files.images)} training images and {len(self.files.wells)} samples"
        expect(self.page.get_by_text(ready)).to_be_visible()
        self.go_to(title)

    def read_sliders(self):
        return [float(slider(self.page, *place).input_value()) for place in SLIDERS[self.title]]

    def read_address(self):
        """The same values, as the address has them. It leaves out a default."""
        entries = parse_qs(urlparse(self.page.url).query)
        kind, names = PARAMETERS[self.title]
        texts = [entries.get(name, kind.param[name].default) for name in names]
        return [float(number) for number in re.findall(r"[\d.]+", str(texts))]

    # What the engine gives for the values of the sliders.

    def ranking(self):
        tolerance, lowest, highest = self.slider_values["Select"]
        method = mps.Selection(tolerance=tolerance, orders=(int(lowest), int(highest)))
        return method.run(self.files.wells, self.files.images)

    def simulation(self):
        template, servosystem = self.slider_values["Simulate"]
        leader = self.files.images[int(self.ranking().relative.argmax())]
        method = mps.Snesim(template=int(template), servosystem=servosystem, realizations=10)
        return method.run(leader, samples=self.files.wells)

    def expected(self):
        """The page's sentence, and the ensemble behind it if there is one."""
        if self.title == "Select":
            return self.ranking().verdict, None
        ensemble = self.simulation()
        if self.title == "Validate":
            spacing, tolerance = self.slider_values["Validate"]
            return mps.Validation(spacing=int(spacing), tolerance=tolerance).run(ensemble).verdict, ensemble
        wells = len(self.files.wells)
        sentence = (
            f"Realization 1 of {len(ensemble)} has {ensemble.values[0].mean():.0%} category 1, "
            f"against the image's {ensemble.image.values.mean():.0%}. It keeps {wells} of {wells} samples."
        )
        return sentence, ensemble

    # What must hold after every step.

    def check(self, may_have_moved=False):
        """Wait until the sentence is the engine's, or is marked as stale beside a Run button."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        # A busy browser draws the last key's step late, and the address follows once the server has it.
        agreed = None
        while True:
            values = self.read_sliders()
            agreed_before, agreed = agreed, values if self.read_address() == pytest.approx(values) else None
            if agreed is not None and (agreed == agreed_before or not may_have_moved):
                break
            assert time.monotonic() < deadline, f"{self.page.url} does not have {values}."
            self.page.wait_for_timeout(300)
        if not may_have_moved:
            assert values == self.slider_values[self.title], "The sliders have moved by themselves."
        self.slider_values[self.title] = values
        sentence, ensemble = self.expected()
        stale_notice = self.page.get_by_text(STALE).filter(visible=True)
        while not (stale_notice.count() and self.run_button.count()):
            on_show = self.page.get_by_role("status").all_inner_texts()
            if any(sentence in text for text in on_show) and not stale_notice.count():
                self.ensemble = self.ensemble if ensemble is None else ensemble
                break
            assert time.monotonic() < deadline, f"{self.title} says {on_show}, and not {sentence!r}."
            self.page.wait_for_timeout(100)
        if self.title == "Simulate":
            self.check_realizations()
        assert self.read_sliders() == values, "The sliders did not rest where they were left."

    def check_realizations(self):
        """Stale or not, the last finished ensemble is on show, whole."""
        count = len(self.ensemble)
        expect_pixels(self.page, "realization", self.ensemble.values[0])
        expect_pixels(self.page, "summary", self.ensemble.probability(1).values)
        expect(self.page.get_by_text(f"From {count} of {count} realization")).to_be_attached()


class RandomSteps:
    def __init__(self, browser, page, folder):
        self.browser = browser
        self.random = random.Random(SEED)
        self.files = Files(folder)
        self.visitor = Visitor(page, self.files)

    def begin(self, address):
        """SNESIM's sliders, unlike the recommended simulator's, stay put when the data change."""
        visitor, files = self.visitor, self.files
        open_data(visitor.page, address)
        visitor.drop_files(files.write_image(), files.write_image(), files.write_wells("east", 120))
        for title in SLIDERS:
            visitor.go_to(title)
            if title == "Simulate":
                choose(visitor.page, "Method", "SNESIM")
            visitor.check(may_have_moved=True)

    def take(self, step):
        if step in SLIDERS:
            self.visitor.go_to(step)
        else:
            getattr(self, step)()
        self.visitor.check(may_have_moved=step == "move_slider")

    def move_slider(self):
        """With no wait between the keys, so each replaces the work of the last."""
        label, thumb = self.random.choice(SLIDERS[self.visitor.title])
        handle = slider(self.visitor.page, label, thumb)
        is_at_start = handle.input_value() == handle.get_attribute("min")
        key = "ArrowRight" if is_at_start else self.random.choice(["ArrowLeft", "ArrowRight"])
        for _ in range(self.random.randint(7, 12) if label == "Tolerance" else self.random.randint(1, 2)):
            handle.press(key)

    def drop_wells(self):
        """There are more each time, so Data's sentence tells when they have been read."""
        rock = self.random.choice(list(AZIMUTHS))
        self.visitor.drop_files(self.files.write_wells(rock, len(self.files.wells) + 10))

    def drop_image(self):
        self.visitor.drop_files(self.files.write_image())

    def press_run(self):
        visitor = self.visitor
        if visitor.run_button.count():
            visitor.run_button.click()
            expect(visitor.run_button).to_have_count(0)

    def reload(self):
        """It ends on Simulate, which must still have its realizations."""
        self.visitor.page.reload()
        self.visitor.check()
        self.visitor.go_to("Simulate")

    def send_address(self):
        """A student who opens it, and drops the same files, gets the same sliders and their result."""
        page, problems = watched_page(self.browser)
        student = Visitor(page, self.files)
        student.title = self.visitor.title
        student.slider_values = deepcopy(self.visitor.slider_values)
        page.goto(self.visitor.page.url)
        expect(page.get_by_text("its sender's own files")).to_be_visible()
        expect(page).to_have_url(re.compile("example="))
        student.drop_files(*self.files.paths())
        student.check()
        assert not student.run_button.count(), "The student has no result to lose, so none is stale."
        assert problems == []
        page.close()


@pytest.mark.slow
def test_the_sentence_on_show_is_the_engines_or_stale_through_random_steps(
    page, browser, workbench, tmp_path
):
    steps = RandomSteps(browser, page, tmp_path)
    steps.begin(workbench)
    for step in random.Random(SEED).sample(STEPS, len(STEPS)):
        print(f"On {steps.visitor.title}: {step}")  # Pytest shows these if the test fails.
        steps.take(step)
