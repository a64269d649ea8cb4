"""The base of every method. Checks on input, widgets and flags all derive from its declarations."""

import difflib
import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
import param
from param.parameterized import ParameterizedMetaclass

from mpsengine.core.docstrings import keyword_signature, with_parameters
from mpsengine.core.errors import InputError
from mpsengine.core.parameters import checked_value
from mpsengine.runtime.threads import Progress

Settings: TypeAlias = dict[str, Any]  # The values of some method's parameters, by name.
Kind = TypeVar("Kind", bound=param.Parameterized, covariant=True)
SomeMethod = TypeVar("SomeMethod", bound=param.Parameterized)


@dataclass(frozen=True)
class Traits:
    """What pages and sweeps need to know of a method, beside its parameters.

    Attributes
    ----------
    title
        Its name on the pages. By default it is the name of its class.
    unfolded
        How many of its first parameters a page shows outside "More settings".
    needs
        For a parameter, the other settings without which it has no effect.
    shared
        The parameters that runs must agree on, for a sweep to make them together.
    """

    title: str = ""
    unfolded: int = 5
    needs: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    shared: tuple[str, ...] = ()


class _DocumentedMethod(ParameterizedMetaclass):
    """Gives `help` and Jupyter a signature and a list of parameters, both made from the declarations."""

    def __init__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Any]) -> None:
        super().__init__(name, bases, namespace)
        cls.__doc__ = with_parameters(namespace.get("__doc__"), declarations_subclass_first(cls))  # type: ignore[arg-type]

    @property
    def __signature__(cls) -> inspect.Signature | None:
        if inspect.getattr_static(cls, "__init__") is not vars(Method)["__init__"]:
            return None
        return keyword_signature(declarations_subclass_first(cls))  # type: ignore[arg-type]


def declarations(method: type[param.Parameterized]) -> dict[str, Any]:
    """Give a method's parameter objects by name, in the order declared.

    Each is a `param.Parameter`. That type would have callers check for a name and a label, which these have.
    """
    return {name: declared for name, declared in method.param.objects().items() if name != "name"}


def declarations_subclass_first(method: type[param.Parameterized]) -> dict[str, Any]:
    """Give a method's `declarations`, with those of a class before those that it inherits."""
    bases_first = method.__mro__[::-1]

    def generation(name: str) -> int:
        """Count the classes above the one that first declares a parameter."""
        return next(number for number, base in enumerate(bases_first) if name in vars(base))

    parameters = declarations(method)
    return {name: parameters[name] for name in sorted(parameters, key=generation, reverse=True)}


class Method(param.Parameterized, metaclass=_DocumentedMethod):
    """A set of checked parameters with a `run` method.

    A sweep calls `run` for each setting, unless the class that defines `run` also defines `_run_together`.
    """

    traits: ClassVar[Traits] = Traits()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if isinstance(cls.traits, Traits) and ("traits" not in vars(cls) or not cls.traits.title):
            cls.traits = replace(cls.traits, title=cls.__name__)  # A title is never inherited.

    def __init__(self, **settings: object) -> None:
        checked = {name: checked_setting(type(self), name, value) for name, value in settings.items()}
        super().__init__(**checked)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_") and name != "name":
            value = checked_setting(type(self), name, value)
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in settings_of(self).items())
        return f"{type(self).__name__}({arguments})"

    __str__ = __repr__  # param's own gives only a serial number.

    def _run_together(
        self, inputs: Mapping[str, Any], variants: Sequence[Any], progress: Progress
    ) -> Iterator[tuple[int, object]]:
        """Run at several settings. Yield each one's number with its result or `InputError`, in any order.

        Each of the `variants` is a dictionary of settings, which a subclass may type as it needs.
        """
        raise NotImplementedError


class Snapshot(NamedTuple, Generic[Kind]):
    """A method as it stood. Unlike the method, it has no watchers, so it can be kept and sent away."""

    kind: type[Kind]
    settings: Settings

    @staticmethod
    def of(method: SomeMethod) -> "Snapshot[SomeMethod]":
        return Snapshot(type(method), settings_of(method))

    def changed(self, **settings: object) -> "Snapshot[Kind]":
        return Snapshot(self.kind, self.settings | settings)

    @property
    def key(self) -> tuple[type, Settings]:
        """A key that is equal for equal methods. Arrays count by identity, so keep the snapshot beside it."""
        settings = dict(self.settings)
        for name, value in self.settings.items():
            if isinstance(value, tuple) and is_field(value):
                settings[name] = tuple(map(id, value))
        return self.kind, settings

    def build(self) -> Kind:
        """Make a new method with these settings."""
        return self.kind(**changed_settings(self.kind, self.settings))

    @property
    def is_published(self) -> bool:
        return hasattr(self.kind, "published_settings") and self.settings["form"] == "published"

    @property
    def title(self) -> str:
        """Its name on the pages, with its form if that is the published one."""
        title = traits_of(self.kind).title
        return f"{title}, as published" if self.is_published else title

    @property
    def opening_settings(self) -> Settings:
        """The settings that a method of this class and form has until some are stated."""
        defaults = {name: declared.default for name, declared in declarations(self.kind).items()}
        if self.is_published:
            return defaults | getattr(self.kind, "published_settings", {}) | {"form": "published"}
        return defaults

    @property
    def stated_settings(self) -> Settings:
        """The settings that its class, or `as_published`, must be called with to make it again."""
        opening = self.opening_settings
        return {
            name: value for name, value in self.settings.items() if is_field(value) or value != opening[name]
        }


def traits_of(kind: type) -> Traits:
    """Give a class's traits. A sweep also takes other classes than methods, which have the defaults."""
    return kind.traits if issubclass(kind, Method) else Traits(kind.__name__)


def runs_together(kind: type) -> bool:
    """Whether a sweep may use `run_together`. It may not if a subclass has overridden `run` alone."""
    for base in kind.__mro__:
        if "run" in vars(base):
            return "_run_together" in vars(base)
    return False


def run_together(
    methods: Sequence[Method], inputs: Mapping[str, object], progress: Progress
) -> Iterator[tuple[int, object]]:
    """Run methods of one class on shared work. Yield each one's number with its result or `InputError`."""
    variants = [settings_of(method) for method in methods]
    return methods[0]._run_together(inputs, variants, progress)


def checked_setting(kind: type[Method], name: str, value: object) -> Any:
    """Check a value for a method's parameter, and give it in the type that the parameter declares."""
    parameters = declarations(kind)
    if name not in parameters:
        raise unknown_parameter(kind, name, list(parameters))
    return checked_value(parameters[name], value)


def settings_of(method: param.Parameterized) -> Settings:
    """Give the present values of a method's parameters."""
    return {name: getattr(method, name) for name in declarations(type(method))}


def unknown_parameter(method: type, name: object, known: list[str]) -> InputError:
    """Make the error for a name that is none of the `known` ones. It suggests the closest."""
    closest = difflib.get_close_matches(str(name), known, n=1)
    hint = f"Did you mean {closest[0]!r}?" if closest else f"It takes {', '.join(known)}."
    return InputError(f"{method.__name__} has no parameter {name!r}. {hint}")


def changed_settings(method: type[param.Parameterized], settings: Settings) -> Settings:
    """Keep those of the settings that are not defaults."""
    parameters = declarations(method)
    return {
        name: value
        for name, value in settings.items()
        if is_field(value) or value != parameters[name].default
    }


def is_field(value: object) -> bool:
    """Whether a setting is an array, or a tuple that holds one."""
    if isinstance(value, tuple):
        return any(isinstance(end, np.ndarray) for end in value)
    return isinstance(value, np.ndarray)
