"""The declared inputs, and the problem that a simulator's arguments come to once those are applied."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name
from typing import TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd

from mpsengine.conditioning.constraint_inputs import listed_constraints, takes
from mpsengine.conditioning.default_grid import default_grid
from mpsengine.conditioning.domain import NO_IMAGE, Domain, checked_domain, listed_variables, lists_images
from mpsengine.conditioning.fields import field_geometries, placed_settings
from mpsengine.conditioning.image_scale import along_with, parts_on_cells_of, scale_notes
from mpsengine.conditioning.inputs import Input, Problem, honours
from mpsengine.conditioning.placing_constraints import constrained
from mpsengine.conditioning.zoning import image_in, layers_of, with_parts
from mpsengine.core.docstrings import with_section
from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.core.method import Method, Settings, Snapshot
from mpsengine.core.parameters import Value
from mpsengine.core.wording import listed
from mpsengine.data.geometry import Geometry, check_geometry
from mpsengine.data.grid import Grid, as_grid
from mpsengine.data.mosaics import Sections, Zones, mosaic_in
from mpsengine.data.samples import Samples
from mpsengine.data.tables import as_samples

_REGISTERED = (
    *(
        f"mpsengine.conditioning.usual_inputs:{name}"
        for name in ("MASK", "SOFT", "AUXILIARY", "ORIENTATIONS")
    ),
    *(
        f"mpsengine.conditioning.shape_inputs:{name}"
        for name in (
            "TOPOGRAPHY",
            "BASE",
            "TOP",
            "OUTLINE",
            "LAYERING",
            "ZONES",
            "ZONE_IMAGES",
            "XZ",
            "YZ",
            "XY",
        )
    ),
    *(
        f"mpsengine.conditioning.constraint_inputs:{name}"
        for name in (
            *("LOCAL_PROPORTIONS", "LOWER_BOUND", "UPPER_BOUND", "ALLOWED", "BLOCK_MEANS", "CONNECTIONS"),
            "CONSTRAINTS",
        )
    ),
)
INPUTS: list[Input] = list(map(resolve_name, _REGISTERED))

# The arguments of a simulator's `run` by name: image, geometry, samples, and any declared inputs.
Arguments: TypeAlias = Mapping[str, Value]
Function = TypeVar("Function", bound=Callable[..., object])


def takes_inputs(function: Function) -> Function:
    """List the declared inputs in the docstring of a function that takes them as `**inputs`."""
    entries = {each.name: each.doc for each in INPUTS}
    function.__doc__ = with_section(function.__doc__, "Other Parameters", entries)
    return function


def declared_inputs(given: Mapping[str, Value]) -> dict[str, Value]:
    """Check the names, and keep the inputs that are not None, in the order of the catalogue."""
    names = [each.name for each in INPUTS]
    if unknown := [name for name in given if name not in names]:
        raise InputError(f"There is no input {unknown[0]!r}. Choose from {', '.join(names)}.")
    return {name: given[name] for name in names if given.get(name) is not None}


def inputs_among(arguments: Arguments) -> list[Input]:
    return [each for each in INPUTS if arguments.get(each.name) is not None]


def can_use(kind: type[Method], arguments: Arguments) -> bool:
    """Whether a simulator takes every input among these. None is ever left out for one that does not."""
    image, constraints = arguments.get("image"), arguments.get("constraints")
    if (
        lists_images(image)
        and len(cast(list[Grid], image)) > 1
        and not getattr(kind.traits, "takes_auxiliary", False)
    ):
        return False
    return (
        all(declared.suits(kind) for declared in inputs_among(arguments))
        and (not isinstance(image, Zones | Sections) or honours(kind, type(image).__name__))
        and all(takes(kind, constraint) for constraint in listed_constraints(constraints or []))
    )


def _refuse_unsuited(kind: type[Method], what: str, suits: Callable[[type[Method]], bool], name: str) -> None:
    if not suits(kind):
        able = [each.traits.title for each in _built_in(Method) if hasattr(each, "plan") and suits(each)]
        able = [
            each if each.isupper() or each.startswith("Gauss") else each[0].lower() + each[1:]
            for each in able
        ]
        raise InputError(
            f"{kind.traits.title} cannot use {what}. Choose {listed(sorted(set(able), key=str.lower), 'or')},"
            + advice("or leave out {}.", name)
        )


def _built_in(base: type[Method]) -> list[type[Method]]:
    """The engine's own methods that have none below them. Their catalogue is in a higher layer."""
    below = [each for each in base.__subclasses__() if each.__module__.startswith("mpsengine.")]
    return [leaf for each in below for leaf in _built_in(each)] or [base]


def grid_to_fill(
    arguments: Arguments, settings: Settings | None = None, *, keeps_cells: bool = False
) -> Geometry:
    """The stated grid, or else the `default_grid` of these arguments and a method's settings."""
    if (stated := arguments.get("geometry")) is not None:
        if not isinstance(stated, Geometry):
            check_geometry(stated)
        return cast(Geometry, stated)
    image, samples = image_in(arguments), arguments.get("samples")
    hard_data = list(samples) if isinstance(samples, list | tuple) else [samples]
    if image is None and isinstance(samples, np.ndarray):
        hard_data = [as_grid(samples)]
    if image is not None and not isinstance(image, Zones | Sections):
        image = as_grid(image[0] if lists_images(image) else image)
    points = [as_samples(data) for data in hard_data if isinstance(data, Samples | pd.DataFrame)]
    outlines = [grid.geometry for grid in (arguments.get("mask"), *hard_data) if isinstance(grid, Grid)]
    fields, parts = (_field_geometries(arguments, settings or {}, covering) for covering in (True, False))
    return default_grid(
        image, points[0] if points else None, outlines, fields, parts, keeps_cells=keeps_cells
    )


def problem_of(method: Snapshot[Method], arguments: Arguments, needs_image: bool = True) -> Problem:
    """Apply each declared input, and lay every grid among the settings on the grid to fill."""
    image, samples = image_in(arguments), arguments.get("samples")
    if image is None and needs_image:
        raise InputError(NO_IMAGE)
    samples = as_samples(samples) if isinstance(samples, pd.DataFrame) else samples
    known = grid_to_fill({**arguments, "samples": samples}, method.settings)
    if inputs_among(arguments) or field_geometries(method.settings):
        check_geometry(known)  # Otherwise the domain does, and can also say how much memory it would take.
    problem = _bare_problem(method, image, samples, known)
    parts = problem.parts
    for each in inputs_among(arguments):
        _refuse_unsuited(method.kind, f"the {each.label.lower()}", each.suits, each.name)
        problem = each.apply(problem, arguments[each.name])
    if parts is not None:
        name = type(parts).__name__
        _refuse_unsuited(method.kind, name, partial(honours, name=name), name.lower())
    for constraint in problem.constraints:
        _refuse_unsuited(
            method.kind, type(constraint).__name__, partial(takes, constraint=constraint), "constraints"
        )
    settings, notes = placed_settings(problem.method, known)
    return problem._replace(method=problem.method.changed(**settings), notes=(*problem.notes, *notes))


def _bare_problem(method: Snapshot[Method], image: Value, samples: Value, geometry: Geometry) -> Problem:
    """With the images on the grid's cells, and no declared input yet."""
    if isinstance(image, Zones | Sections):
        parts = parts_on_cells_of(image, geometry)
        images, hard_data = listed_variables(mosaic_in(parts).image, samples)
        given = image.images if isinstance(image, Zones) else (mosaic_in(parts).image,)
        notes: tuple[str, ...] = () if parts is image else ("The images were resampled to the grid's cells.",)
        return Problem(
            method, tuple(images), geometry, tuple(hard_data), notes=notes, parts=parts, given_images=given
        )
    images, hard_data = listed_variables(image, samples, geometry)
    first, notes = as_grid(images[0]), ()
    if isinstance(images[0], Grid) and image is not None:
        notes = tuple(scale_notes(first, geometry))
        images = [along_with(as_grid(variable), first, geometry) for variable in images]
    return Problem(method, tuple(images), geometry, tuple(hard_data), notes=notes, given_images=(first,))


def domain_of(problem: Problem, kept: int) -> Domain:
    """`kept` is the number of realizations that will be held at once."""
    several = len(problem.images) > 1
    images = list(problem.images) if several else problem.images[0]
    samples = list(problem.samples) if several else problem.samples[0]
    is_flat, is_relative = (
        isinstance(problem.parts, Sections),
        problem.method.settings.get("distance") == "relative",
    )
    given = images, problem.geometry, samples, problem.mask, kept, problem.notes
    domain = checked_domain(*given, is_flat=is_flat, is_relative=is_relative)
    layers = None if problem.layering is None else layers_of(problem.layering, domain)
    return constrained(with_parts(replace(domain, layers=layers), problem.parts), problem.constraints)


def _field_geometries(arguments: Arguments, settings: Settings, covering: bool) -> list[Geometry]:
    """List where the settings and inputs lie that must cover the grid to fill, or else the others."""
    partial_names = {declared.name for declared in INPUTS if not declared.covers}
    fields = {name: value for name, value in settings.items() if (name not in partial_names) == covering}
    geometries = field_geometries(fields)
    for declared in inputs_among(arguments):
        if declared.covers == covering and not (declared.is_image or declared.places):
            items = _over_grid(declared, arguments[declared.name])
            geometries += [item.geometry for item in items if isinstance(item, Grid)]
    return geometries


def _over_grid(declared: Input, value: Value) -> list[Value]:
    """Of an input with several parts, the last is the one over the grid."""
    try:
        return [each[-1] if isinstance(each, tuple) else each for each in declared.split(value)[-1]]
    except (TypeError, ValueError, IndexError):  # It is for the input to say what is wrong with its value.
        return []
