"""The recommended simulator. It follows the data, and keeps what the user has changed."""

import threading
from collections.abc import Callable, Mapping
from typing import NamedTuple

from param.parameterized import Event

import mpsengine as mps
from mpsengine.frontend.methods import Snapshot, checked_setting, declarations, is_field
from mpsengine.frontend.provenance import is_same
from mpsengine.frontend.simulating import Recommendation, Simulator
from mpsengine.frontend.sites import Site
from mpsengine.frontend.wording import listed
from mpsengine.typing import ImageLike, Settings
from mpsviz.app.project.method_choices import lasting_settings, update

# Links and workspaces depend on these names.
ADVISED = RECOMMENDED, RECOMMENDED_DIRECT = "recommended", "recommended-direct"
TITLES: dict[type, str] = {
    mps.DirectSampling: "Recommended direct sampling",
    mps.Quilting: "Recommended quilting",
}
# These say what is wanted, and not how to get it. Both forms share them, and no advice touches them.
WISHES = (*declarations(Simulator), "proportions", "proportions_from", "trend")


class Recommended(NamedTuple):
    """What the user asks of the recommended simulator. The rest is left to whatever data it meets."""

    wants_direct: bool  # even where quilting is better
    settings: Settings

    def on(self, recommendation: Recommendation) -> Snapshot[Simulator]:
        """Give the simulator that it comes to."""
        quilts = recommendation.quilts and not self.wants_direct
        return self.applied_to(recommendation.quilting if quilts else recommendation.direct)

    def applied_to(self, form: Simulator) -> Snapshot[Simulator]:
        accepted = {name: value for name, value in self.settings.items() if _accepts(type(form), name, value)}
        return Snapshot.of(form).changed(**accepted)

    @property
    def name(self) -> str:
        return RECOMMENDED_DIRECT if self.wants_direct else RECOMMENDED

    @property
    def edits(self) -> list[str]:
        """The names of the settings in which it departs from the advice."""
        return sorted(name for name in self.settings if name not in WISHES)

    def with_settings(self, settings: Mapping[str, object], on_direct: bool = False) -> "Recommended":
        """Add some settings. One set `on_direct`, or that quilting lacks, asks for direct sampling."""
        merged = dict(self.settings)
        wants_direct = self.wants_direct
        for name, value in settings.items():
            kind = _form_that_takes(name, prefers_direct=on_direct or wants_direct)
            merged[name] = checked_setting(kind, name, value)
            if name not in WISHES:
                wants_direct = wants_direct or kind is mps.DirectSampling
            elif name != "realizations" and is_same(merged[name], kind.param[name].default):
                del merged[name]  # A wish that is taken back leaves no trace in links and keys.
        return Recommended(wants_direct, dict(sorted(merged.items())))

    def after_reset(self) -> "Recommended":
        """Give what the Reset button leaves of it."""
        return Recommended(False, {}).with_settings(lasting_settings(self.settings))

    def stored(self) -> list[object]:
        """Give its name, and every setting that does not follow the data."""
        return [self.name, {wish: mps.DirectSampling.param[wish].default for wish in WISHES} | self.settings]

    def linked(self) -> dict[str, object]:
        return {name: value for name, value in self.settings.items() if not is_field(value)}

    @classmethod
    def named(cls, name: str, settings: Mapping[str, object]) -> "Recommended":
        """Take back what `stored` gave."""
        return cls(name == RECOMMENDED_DIRECT, {}).with_settings(settings)


def simulator_for(
    wanted: Recommended | Snapshot[Simulator], site: Site, image: ImageLike | None
) -> Snapshot[Simulator]:
    """Give the simulator that a request stands for."""
    return wanted.on(Recommendation.of(site, image)) if isinstance(wanted, Recommended) else wanted


class Advice:
    """A live simulator of each form, for widgets and programs to hold on to. Their edits become `wanted`."""

    def __init__(self, realizations: int, on_edit: Callable[[], None]) -> None:
        self._on_edit = on_edit
        self._applying_thread: int | None = None  # What that thread sets on the forms is no edit.
        self.wanted = Recommended(False, {"realizations": realizations})
        # The sliders need values until there are data to follow.
        self.direct = mps.DirectSampling(realizations=realizations, **mps.DirectSampling.published_settings)
        self.quilting = mps.Quilting(realizations=realizations)
        self._recommendation = Recommendation(Snapshot.of(self.direct).build(), mps.Quilting(), quilts=False)
        for form in self.direct, self.quilting:
            form.param.watch(self._note, list(declarations(type(form))), onlychanged=False)

    @property
    def quilts(self) -> bool:
        """Whether quilting is best for the data."""
        return self._recommendation.quilts

    @property
    def choice(self) -> Simulator:
        """The form in use: quilting where it is best, unless the user needs the other."""
        return self.quilting if self.quilts and not self.wanted.wants_direct else self.direct

    @property
    def offered(self) -> list[Simulator]:
        """The forms for a menu, with the best first."""
        return [self.quilting, self.direct] if self.quilts else [self.direct]

    @property
    def is_changed(self) -> bool:
        return bool(self.wanted.edits) or (self.quilts and self.wanted.wants_direct)

    def owns(self, method: object) -> bool:
        return method is self.direct or method is self.quilting

    def follow(self, recommendation: Recommendation) -> None:
        """Move the sliders to suit other data. That is no edit of the user's."""
        if recommendation is not self._recommendation:
            self._recommendation = recommendation
            recommendation.explain(self.direct, self.quilting)
            self._apply()

    def want(self, wanted: Recommended) -> None:
        if not is_same(wanted, self.wanted):
            self.wanted = wanted
            self._apply()
            self._on_edit()

    def take(self, form: Simulator) -> None:
        """Use one of the offered forms. Quilting does not take over what was set on direct sampling."""
        if form is self.choice:
            return
        settings = self.wanted.settings
        if form is self.quilting:
            settings = {
                name: value
                for name, value in settings.items()
                if name in WISHES or name not in self.direct.param
            }
        self.want(Recommended(form is self.direct, settings))

    def reset(self) -> None:
        """Forget the user's changes, but for what they wish of the result."""
        wishes = {name: value for name, value in self.wanted.settings.items() if name in WISHES}
        self.want(Recommended(wants_direct=False, settings=wishes))

    def words(self) -> str:
        """Say why the form in use is recommended, and how the user has departed from that."""
        form = self.choice
        if form is self.direct and self.quilts:
            return (
                "Quilting is recommended for these data. This is the best form of direct sampling for them."
            )
        changed = [str(form.param[name].label).lower() for name in self.wanted.edits if name in form.param]
        return f"{form.reason} You have set {listed(changed)}." if changed else form.reason

    def _apply(self) -> None:
        self._applying_thread = threading.get_ident()
        try:
            update(self.direct, self.wanted.applied_to(self._recommendation.direct).settings)
            update(self.quilting, self.wanted.applied_to(self._recommendation.quilting).settings)
        finally:
            self._applying_thread = None

    def _note(self, *events: Event) -> None:
        if self._applying_thread != threading.get_ident():
            settings = {str(event.name): event.new for event in events}
            self.want(self.wanted.with_settings(settings, on_direct=events[0].obj is self.direct))


def _form_that_takes(name: str, prefers_direct: bool) -> type[Simulator]:
    """Give the class that a setting is meant for. Direct sampling refuses a name that neither has."""
    if name not in mps.Quilting.param or (prefers_direct and name in mps.DirectSampling.param):
        return mps.DirectSampling
    return mps.Quilting


def _accepts(kind: type[Simulator], name: str, value: object) -> bool:
    try:
        checked_setting(kind, name, value)
    except mps.InputError:
        return False
    return True
