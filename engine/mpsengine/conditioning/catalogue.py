"""The declared inputs, and the problem that a simulator's arguments come to once those are applied."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name
from typing import TypeAlias, TypeVar

from mpsengine.conditioning.constraint_inputs import listed_constraints, takes
from mpsengine.conditioning.domain import Domain, checked_domain, listed_variables
from mpsengine.conditioning.fields import field_geometries, placed_settings
from mpsengine.conditioning.inputs import Input, Problem, honours
from mpsengine.conditioning.placing_constraints import constrained
from mpsengine.conditioning.zoning import image_in, layers_of, usual_geometry, with_parts
from mpsengine.core.docstrings import with_section
from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.core.method import Method, Snapshot
from mpsengine.core.parameters import Value
from mpsengine.core.wording import listed
from mpsengine.data.geometry import Geometry, check_geometry
from mpsengine.data.grid import Grid, as_grid
from mpsengine.data.mosaics import Sections, Zones, mosaic_in
from mpsengine.data.placement import has_place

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


def usable_arguments(kind: type[Method], arguments: Arguments) -> tuple[dict[str, Value], tuple[str, ...]]:
    """Leave out the inputs that a simulator cannot use, and give a warning for each."""
    unusable = [each for each in inputs_among(arguments) if not each.suits(kind)]
    usable = {name: each for name, each in arguments.items() if name not in {own.name for own in unusable}}
    lacking = [f"the {each.label.lower()}" for each in unusable]
    if (given := usable.get("constraints")) is not None:
        usable["constraints"] = [each for each in listed_constraints(given) if takes(kind, each)]
        lacking += [type(each).__name__ for each in listed_constraints(given) if not takes(kind, each)]
    notes = (f"{kind.traits.title} cannot use {each}, so it ran without." for each in dict.fromkeys(lacking))
    return usable, tuple(notes)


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


def problem_of(method: Snapshot[Method], arguments: Arguments, needs_image: bool = True) -> Problem:
    """Apply each declared input, and lay every grid among the settings on the grid to fill."""
    image, geometry, samples = image_in(arguments), arguments.get("geometry"), arguments.get("samples")
    known = getattr(arguments.get("mask"), "geometry", None) if geometry is None else geometry
    parts = image if isinstance(image, Zones | Sections) else None
    if parts is not None:
        image, known = (
            mosaic_in(parts).image,
            known or getattr(samples, "geometry", None) or usual_geometry(parts),
        )
    images, hard_data = listed_variables(image, samples, known, needs_image)
    if known is None:
        known = next((each.geometry for each in hard_data if isinstance(each, Grid)), None)
    if known is None:
        known = as_grid(images[0]).geometry
        if samples is None:  # Then nothing ties the realizations to the image's own place.
            known = placed_like(known, [*field_geometries(method.settings), *input_geometries(arguments)])
    if not isinstance(known, Geometry) or inputs_among(arguments) or field_geometries(method.settings):
        check_geometry(known)  # Otherwise the domain does, and can also say how much memory it would take.
    problem = Problem(method, tuple(images), known, tuple(hard_data), parts=parts)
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


def input_geometries(arguments: Arguments) -> list[Geometry]:
    """List where the declared inputs lie. Of one with several parts, the last is the one over the grid."""
    lying = (each for each in inputs_among(arguments) if not (each.is_image or each.places))
    data = [item for each in lying for item in _over_grid(each, arguments[each.name])]
    return [each.geometry for each in data if isinstance(each, Grid)]


def placed_like(cells: Geometry, candidates: list[Geometry]) -> Geometry:
    """Give the first candidate that has as many nodes and a place of its own, or else `cells`."""
    alike = (each for each in candidates if each.size == cells.size and has_place(each))
    return cells if has_place(cells) else next(alike, cells)


def _over_grid(declared: Input, value: Value) -> list[Value]:
    try:
        return [each[-1] if isinstance(each, tuple) else each for each in declared.split(value)[-1]]
    except (TypeError, ValueError, IndexError):  # It is for the input to say what is wrong with its value.
        return []
