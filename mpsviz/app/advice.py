"""The recommended simulator of a page. It follows the page's data, and keeps what the user has changed."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import cast
from weakref import WeakKeyDictionary, ref

import param

import mpsengine as mps
from mpsengine.core.method import Settings, declarations, is_field, settings_of
from mpsengine.core.wording import listed
from mpsengine.simulation.recommend import recommended_direct, recommended_for, recommended_quilting
from mpsengine.simulation.simulator import Simulator, with_reason
from mpsviz.arguments import Arguments, domain_to_advise_on

# Links and workspaces depend on these names.
ADVISED = RECOMMENDED, RECOMMENDED_DIRECT = "recommended", "recommended-direct"
TITLES: dict[type, str] = {
    mps.DirectSampling: "Recommended direct sampling",
    mps.Quilting: "Recommended quilting",
}
# These say what is wanted, and not how to get it. Both forms share them, and no advice touches them.
WISHES = (*declarations(Simulator), "proportions", "proportions_from", "trend")


_owners: "WeakKeyDictionary[object, ref[Advice]]" = WeakKeyDictionary()  # Each method keeps its own alive.


def advice_of(method: object) -> "Advice | None":
    """None for a method that is no page's recommended one."""
    return _owners[method]() if method in _owners else None


def advised_title(method: object) -> str | None:
    return TITLES[type(method)] if advice_of(method) else None


class Advice(param.Parameterized):
    """It keeps one simulator of each form for good, so that widgets and programs can hold on to them."""

    choice = param.Parameter(
        doc="The form to use: quilting where it is best, unless the user needs the other."
    )

    def __init__(self, realizations: int = 1) -> None:
        # Its sliders need values until there are data to follow.
        self.direct = mps.DirectSampling(realizations=realizations, **mps.DirectSampling.published_settings)
        self.quilting = mps.Quilting(realizations=realizations)
        super().__init__(choice=self.direct)
        self._settings: dict[Simulator, Settings] = {self.direct: {}, self.quilting: {}}
        self._edited: dict[Simulator, set[str]] = {self.direct: set(), self.quilting: set()}
        self._quilts = self._wants_direct = self._is_advising = False
        for method in self._settings:
            _owners[method] = ref(self)
            method.param.watch(self._note, list(declarations(type(method))), onlychanged=False)

    @property
    def offered(self) -> list[Simulator]:
        """The best first."""
        return [self.quilting, self.direct] if self._quilts else [self.direct]

    def owns(self, method: object) -> bool:
        return method is self.direct or method is self.quilting

    def follow(self, arguments: Arguments, turns: bool = False) -> None:
        """Advise on these data. Only direct sampling `turns` the image to follow arrows."""
        if arguments["image"] is None:  # A page then offers the two-point simulators.
            return
        try:
            domain = domain_to_advise_on(arguments)
        except mps.InputError:  # It is for the run to say what is wrong with the samples or the inputs.
            domain = domain_to_advise_on({name: arguments[name] for name in ("image", "geometry")})
        best = recommended_for(domain)
        self._quilts = isinstance(best, mps.Quilting) and not turns
        with self._advising():
            for own, advised in (self.direct, recommended_direct), (self.quilting, recommended_quilting):
                made = advised(domain)
                with_reason(own, made.reason)
                self._settings[own] = {
                    name: value for name, value in settings_of(made).items() if name not in WISHES
                }
                self._apply(own)
        with_reason(self.quilting, self.quilting.reason * self._quilts)
        self._choose()

    def take(self, method: Simulator) -> None:
        """The user has picked one of the offered forms."""
        self._wants_direct = method is self.direct and (self._quilts or bool(self._edited[method]))
        self._choose()

    def form_with(self, names: Iterable[str]) -> Simulator:
        """The form in use, unless some of these parameters are only direct sampling's."""
        if any(name in self.direct.param and name not in self.choice.param for name in names):
            self._give_way()
        return self.choice

    def reset(self) -> None:
        """Forget the user's changes, but for what they wish of the result."""
        self._wants_direct = False
        with self._advising():
            for method, names in self._edited.items():
                names.clear()
                self._apply(method)
        self._choose()

    def advised(self, method: object) -> Settings:
        return self._settings[cast(Simulator, method)]

    def forget_idle_edits(self) -> None:
        """A setting that has been put back follows the data again."""
        for method, names in self._edited.items():
            advised = self._settings[method]
            names -= {
                name
                for name in names
                if not is_field(own := getattr(method, name)) and own == advised.get(name)
            }
        self._wants_direct &= self._quilts or bool(self._edited[self.direct])

    def words(self, method: Simulator) -> str:
        """Why it is recommended, and how the user has departed from that."""
        changed = [declarations(type(method))[name].label.lower() for name in sorted(self._edited[method])]
        if method is self.direct and self._quilts:
            return (
                "Quilting is recommended for these data. This is the best form of direct sampling for them."
            )
        return method.reason + f" You have set {listed(changed)}." * bool(changed)

    @property
    def is_changed(self) -> bool:
        return self._wants_direct or bool(self._edited[self.choice])

    def stored(self, method: Simulator) -> tuple[str, Settings]:
        """For a workspace: its name, and every setting that does not follow the data."""
        name, settings = self.edits(method)
        return name, {wish: getattr(method, wish) for wish in WISHES} | settings

    def edits(self, method: Simulator) -> tuple[str, Settings]:
        """Its name, and what the user has set on it."""
        known, settings = declarations(type(method)), settings_of(method)
        wished = {
            name for name in WISHES if is_field(settings[name]) or settings[name] != known[name].default
        }
        kept = {*self._edited[method], *wished, "realizations"}
        is_held = method is self.direct and (self._wants_direct or bool(self._edited[method]))
        name = RECOMMENDED_DIRECT if is_held else RECOMMENDED
        return name, {key: value for key, value in settings.items() if key in kept}

    def restore(self, name: str, settings: Settings) -> Simulator:
        """The reverse of `stored`. Before any data are seen, the plain name stands for quilting."""
        self._wants_direct = name == RECOMMENDED_DIRECT
        self._choose()
        method = self.choice if self._settings[self.direct] or self._wants_direct else self.quilting
        for key, value in settings.items():
            setattr(method, key, value)
        return self.choice

    def _choose(self) -> None:
        self.choice = self.quilting if self._quilts and not self._wants_direct else self.direct

    def _apply(self, method: Simulator) -> None:
        advised, edited = self._settings[method], self._edited[method]
        method.param.update(**{name: value for name, value in advised.items() if name not in edited})

    def _note(self, *events: param.parameterized.Event) -> None:
        if self._is_advising:
            return
        method = events[0].obj
        other = self.quilting if method is self.direct else self.direct
        with self._advising():
            other.param.update(**{event.name: event.new for event in events if event.name in WISHES})
        if names := {event.name for event in events} - set(WISHES):
            self._edited[method] |= names
            if method is self.direct:
                self._give_way()

    def _give_way(self) -> None:
        """The user has set what only direct sampling has. It takes over what they had set on quilting."""
        was_wanted, self._wants_direct = self._wants_direct, True
        shared = self._edited[self.quilting] & set(self.direct.param) - self._edited[self.direct]
        if not was_wanted:
            self.direct.param.update(**{name: getattr(self.quilting, name) for name in shared})
        self._choose()

    @contextmanager
    def _advising(self) -> Iterator[None]:
        before, self._is_advising = self._is_advising, True
        try:
            yield
        finally:
            self._is_advising = before
