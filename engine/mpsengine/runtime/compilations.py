"""Tells when numba compiles a kernel or loads one, so that this is never taken for the cost of the work."""

from numba.core import event


class Compilations(event.Listener):
    """Counts the compilations and loadings that have begun and ended, on all threads."""

    begun = 0
    ended = 0

    def on_start(self, _: event.Event) -> None:
        self.begun += 1

    def on_end(self, _: event.Event) -> None:
        self.ended += 1

    def since(self, ended: int) -> bool:
        """Whether any has been under way since `ended` had this value."""
        return self.begun != ended


compilations = Compilations()
event.register("numba:compiler_lock", compilations)
