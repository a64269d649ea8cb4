"""A sweep as a script, and as the data and settings of a report."""

from collections.abc import Mapping

from mpsengine.frontend.provenance import Origin
from mpsengine.frontend.scripts import Script
from mpsengine.frontend.sweeping import scorer_of, values_text
from mpsengine.typing import Settings
from mpsviz.app.model.simulation import SimulationRequest
from mpsviz.pages.sensitivity.plans import SweepPlan


def write_sweep(script: Script, plan: SweepPlan, measure: str | None) -> None:
    """Add the lines that run a sweep, and print its summary."""
    data, method, _, timed, ore = plan.basis
    keywords = data.run_arguments(method)
    if isinstance(data.realizations, SimulationRequest):
        keywords["realizations"] = data.realizations.simulation().origin(data.realizations.realizations)
    for name, value in [*keywords.items(), ("method", method), ("values", plan.parameters)]:
        script.keep(name, value)
    keywords["repeats"] = plan.repeats
    if (scorer := scorer_of(method.kind)) is not None:
        keywords["validation"] = scorer
    if timed:
        keywords["timed"] = True
    if ore is not None:
        keywords["measure"] = ore.source()
    script.add("result = {}", Origin("mps.sweep(method, values, {})", (), keywords))
    if measure is None:
        script.add("print(mps.sensitivity(result))")
    else:
        script.add("print(mps.sensitivity(result, {}))", measure)


def data_behind(plan: SweepPlan) -> Mapping[str, object]:
    data = plan.data
    realizations = None if isinstance(data.realizations, SimulationRequest) else data.realizations
    grids = {"images": data.images or None, "image": data.image, "realizations": realizations}
    return data.site.keywords | grids


def settings_behind(plan: SweepPlan) -> list[tuple[str, Settings]]:
    sweep: Settings = {name: values_text(values) for name, values in plan.parameters.items()}
    settings = plan.method.settings | {"number of samples": plan.data.used_count}
    return [
        ("The sweep", sweep | {"repeats": plan.repeats}),
        (f"Settings of {plan.method.title}", settings),
    ]
