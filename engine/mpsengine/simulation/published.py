"""The base of the simulators that have a published form beside the recommended one."""

from typing import ClassVar, Self

import param

from mpsengine.core.method import Settings, Snapshot, declarations, is_field, traits_of
from mpsengine.simulation.declarations import form
from mpsengine.simulation.simulator import Simulator


class PublishedSimulator(Simulator):
    """A simulator that has two forms. Its `form` says where the settings that are None come from."""

    form = form()

    published_settings: ClassVar[Settings] = {}

    @classmethod
    def as_published(cls, **settings: object) -> Self:
        """Make the method as its papers have it, for teaching and for comparison with other programs.

        Parameters
        ----------
        **settings
            Any of its parameters. The rest are the papers', whatever the inputs are.

        Returns
        -------
        Simulator
            Ready to run, and free to be changed.

        Examples
        --------
        >>> method = mps.DirectSampling.as_published(bunch=9)
        >>> method.bunch, method.neighbors, method.multigrids
        (9, 30, 1)
        """
        return cls(**cls.published_settings | settings | {"form": "published"})


def is_published(method: Snapshot[param.Parameterized]) -> bool:
    return issubclass(method.kind, PublishedSimulator) and method.settings["form"] == "published"


def title_of(method: Snapshot[param.Parameterized]) -> str:
    """Give a method's name on the pages, with its form if that is the published one."""
    title = traits_of(method.kind).title
    return f"{title}, as published" if is_published(method) else title


def opening_settings(method: Snapshot[param.Parameterized]) -> Settings:
    """Give the settings that a method of this class and form has until some are stated."""
    defaults = {name: declared.default for name, declared in declarations(method.kind).items()}
    if issubclass(method.kind, PublishedSimulator) and is_published(method):
        return defaults | method.kind.published_settings | {"form": "published"}
    return defaults


def stated_settings(method: Snapshot[param.Parameterized]) -> Settings:
    """Give the settings that its class, or `as_published`, must be called with to make it again."""
    opening = opening_settings(method)
    return {
        name: value for name, value in method.settings.items() if is_field(value) or value != opening[name]
    }
