"""What the Sensitivity page says while a long sweep waits for Run."""

from mpsviz.pages.explorer import EARLIER_PLOTS
from mpsviz.pages.sensitivity.plans import ESTIMATE_EVENTS, SweepPlan
from mpsviz.pages.sensitivity.work import Findings


def waiting_words(
    forecast: str, plan: SweepPlan, so_far: Findings | None, drawn: Findings | None, lacks_only_times: bool
) -> str:
    """`so_far` is what this attempt at the `plan` found, and `drawn` is what the plots show."""
    if drawn is None:
        return f"This sweep will take about {forecast}. Press Run, or try fewer values or repeats."
    if lacks_only_times:
        return f"Timing each run alone will take about {forecast}."
    if so_far is not None and so_far.plan.basis != plan.basis:
        return (
            f"These plots are estimates, from {ESTIMATE_EVENTS} events. "
            f"The whole sweep will take about {forecast}."
        )
    return f"The rest will take about {forecast}." + EARLIER_PLOTS * (drawn.plan is not plan)
