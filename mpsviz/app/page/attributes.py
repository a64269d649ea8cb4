"""A page's attributes in a notebook. Each reads and writes the project, and holds nothing itself."""

from collections.abc import Callable, Mapping
from typing import Any, cast

import param
from param.parameterized import ParameterizedMetaclass

import mpsengine as mps
from mpsengine.frontend.methods import declarations_subclass_first, with_section
from mpsviz.app.project.choices import Choice, SampleCount
from mpsviz.app.project.data import NO_MAPPING
from mpsviz.app.project.project import Project


class ListsAttributes(ParameterizedMetaclass):
    """Lists a page's parameters as numpydoc's attributes, in place of the table that param appends."""

    def __init__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Any]) -> None:
        super().__init__(name, bases, namespace)
        attributes = declarations_subclass_first(cast(type[param.Parameterized], cls))
        # Their defaults and bounds are the project's, so an attribute has none of its own to state.
        meanings = {name: attribute.doc or "" for name, attribute in attributes.items()}
        cls.__doc__ = with_section(namespace.get("__doc__"), "Attributes", meanings)


class Attribute(param.Parameter):
    """It is a parameter, so that `explorer.param.update` takes it and `help` lists it."""

    __slots__ = ["read", "write"]

    def __init__(
        self, doc: str, read: Callable[[Project], object], write: Callable[[Project, Any], object] | None
    ) -> None:
        super().__init__(None, doc=doc)
        self.read = read
        self.write = write

    def __get__(self, page: Any, kind: object = None) -> Any:
        return None if page is None else self.read(page.project)

    def __set__(self, page: Any, value: object) -> None:
        if self.write is None:
            raise TypeError(f"{self.name} cannot be replaced. Set its parameters instead.")
        self.write(page.project, value)


def data_attribute(name: str, doc: str) -> Any:
    """Stand for a field of `GivenData`."""
    return Attribute(
        doc,
        lambda project: getattr(project.given, name),
        lambda project, value: project.change_data(**{name: value}),
    )


def input_attribute(name: str, doc: str) -> Any:
    """Stand for one of the inputs, such as the mask."""

    def write(project: Project, value: object) -> None:
        project.change_data(inputs={**project.given.inputs, name: value})

    return Attribute(doc, lambda project: project.given.inputs.get(name), write)


def further_inputs_attribute(doc: str) -> Any:
    """Stand for all the inputs but the mask, on a page that has an attribute for that."""

    def read(project: Project) -> dict[str, object]:
        return {name: value for name, value in project.given.inputs.items() if name != "mask"}

    def write(project: Project, inputs: object) -> None:
        if not isinstance(inputs, Mapping):
            raise mps.InputError(NO_MAPPING)
        project.change_data(inputs={"mask": project.given.inputs.get("mask"), **inputs})

    return Attribute(doc, read, write)


def choice_attribute(choice: Choice[Any], doc: str, is_constant: bool = False) -> Any:
    """Stand for a choice. A method that widgets are tied to for good `is_constant`."""
    read = choice.count if isinstance(choice, SampleCount) else choice.get
    return Attribute(doc, read, None if is_constant else choice.set)
