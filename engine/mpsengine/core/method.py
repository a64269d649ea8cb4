"""The base of every method. Checks on input, widgets and flags all derive from its declarations."""

import difflib
import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
import param
from param.parameterized import ParameterizedMetaclass

from mpsengine.core.docstrings import keyword_signature, with_parameters
from mpsengine.core.errors import InputError
from mpsengine.core.parameters import Declared, Value, checked_value
from mpsengine.runtime.threads import Progress

Settings: TypeAlias = dict[str, Value]  # The values of some method's parameters, by name.
Kind = TypeVar("Kind", bound=param.Parameterized, covariant=True)
Own = TypeVar("Own", bound=param.Parameterized)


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


class _Documented(ParameterizedMetaclass):
    """Gives `help` and Jupyter a signature and a list of parameters, both made from the declarations."""

    def __init__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Value]) -> None:
        super().__init__(name, bases, namespace)
        cls.__doc__ = with_parameters(namespace.get("__doc__"), own_first(cls))  # type: ignore[arg-type]

    @property
    def __signature__(cls) -> inspect.Signature | None:
        if inspect.getattr_static(cls, "__init__") is not vars(Method)["__init__"]:
            return None
        return keyword_signature(own_first(cls))  # type: ignore[arg-type]


def declarations(method: type[param.Parameterized]) -> dict[str, Declared]:
    """A method's parameter objects by name, in the order declared."""
    return {name: declared for name, declared in method.param.objects().items() if name != "name"}


def own_first(method: type[param.Parameterized]) -> dict[str, Declared]:
    """The same, but those of a class come before those that it inherits."""

    def depth(name: str) -> int:
        return next(at for at, base in enumerate(reversed(method.__mro__)) if name in vars(base))

    return dict(sorted(declarations(method).items(), key=lambda item: -depth(item[0])))


class Method(param.Parameterized, metaclass=_Documented):
    """A set of checked parameters with a `run` method.

    A sweep calls `run` for each setting, unless the class that defines `run` also defines `_run_together`.
    """

    traits: ClassVar[Traits] = Traits()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if isinstance(cls.traits, Traits) and ("traits" not in vars(cls) or not cls.traits.title):
            cls.traits = replace(cls.traits, title=cls.__name__)  # A title is never inherited.

    def __init__(self, **settings: Value) -> None:
        super().__init__(**{name: checked_setting(type(self), name, each) for name, each in settings.items()})

    def __setattr__(self, name: str, value: Value) -> None:
        if not name.startswith("_") and name != "name":
            value = checked_setting(type(self), name, value)
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in settings_of(self).items())
        return f"{type(self).__name__}({arguments})"

    __str__ = __repr__  # param's own gives only a serial number.

    def _run_together(
        self, inputs: Mapping[str, Value], variants: Sequence[Value], progress: Progress
    ) -> Iterator[tuple[int, object]]:
        """Run at several settings. Yield each one's number with its result or `InputError`, in any order."""
        raise NotImplementedError


class Snapshot(NamedTuple, Generic[Kind]):
    """A method as it stood. Unlike the method, it has no watchers, so it can be kept and sent away."""

    kind: type[Kind]
    settings: Settings

    @staticmethod
    def of(method: Own) -> "Snapshot[Own]":
        return Snapshot(type(method), settings_of(method))

    def changed(self, **settings: Value) -> "Snapshot[Kind]":
        return Snapshot(self.kind, self.settings | settings)

    @property
    def key(self) -> tuple[type, Settings]:
        """It is equal for equal methods. Arrays count by identity, so keep the snapshot beside its key."""
        return self.kind, {
            name: tuple(map(id, value)) if isinstance(value, tuple) and is_field(value) else value
            for name, value in self.settings.items()
        }

    def build(self) -> Kind:
        """Make a new method with these settings."""
        return self.kind(**changed_settings(self.kind, self.settings))


def traits_of(kind: type) -> Traits:
    """A sweep takes any class with parameters and a `run`, and those have the default traits."""
    return kind.traits if issubclass(kind, Method) else Traits(kind.__name__)


def runs_together(kind: type) -> bool:
    """Whether a sweep may use `run_together`. A subclass with a `run` of its own must get that."""
    return "_run_together" in vars(next((each for each in kind.__mro__ if "run" in vars(each)), object))


def run_together(
    methods: Sequence[Method], inputs: Mapping[str, Value], progress: Progress
) -> Iterator[tuple[int, object]]:
    return methods[0]._run_together(inputs, list(map(settings_of, methods)), progress)


def checked_setting(kind: type[Method], name: str, value: Value) -> Value:
    known = declarations(kind)
    if name not in known:
        raise unknown_parameter(kind, name, list(known))
    return checked_value(known[name], value)


def settings_of(method: param.Parameterized) -> Settings:
    """A snapshot of a method's parameter values."""
    return {name: getattr(method, name) for name in declarations(type(method))}


def unknown_parameter(method: type, name: object, known: list[str]) -> InputError:
    close = difflib.get_close_matches(str(name), known, n=1)
    hint = f"Did you mean {close[0]!r}?" if close else f"It takes {', '.join(known)}."
    return InputError(f"{method.__name__} has no parameter {name!r}. {hint}")


def changed_settings(method: type[param.Parameterized], settings: Settings) -> Settings:
    """Those of the settings that are not defaults."""
    known = declarations(method)
    return {
        name: value for name, value in settings.items() if is_field(value) or value != known[name].default
    }


def is_field(value: object) -> bool:
    """Whether a setting holds arrays."""
    return any(isinstance(end, np.ndarray) for end in (value if isinstance(value, tuple) else [value]))
