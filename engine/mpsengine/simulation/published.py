"""The base of the simulators that have a published form beside the recommended one."""

from typing import ClassVar, Self

from mpsengine.core.method import Settings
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
