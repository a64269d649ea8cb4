"""What the Simulate page offers to download."""

from functools import partial

import pandas as pd

import mpsengine as mps
from mpsengine.frontend.grids import rows_of, source_maps
from mpsengine.frontend.simulating import BunchCosts
from mpsviz.widgets.downloads import Offer, grid_offer, later_grid_offer, table_offer


def ensemble_offers(ensemble: mps.Ensemble, number: int) -> list[Offer]:
    """List an ensemble's grids. `number` is that of the realization on show."""
    geometry = ensemble.geometry
    offers = [
        later_grid_offer("This realization", f"realization_{number + 1}", geometry, lambda: ensemble[number]),
        grid_offer(f"All {len(ensemble):,} realizations", "realizations", ensemble),
        later_grid_offer("E-type, spread and probabilities", "maps", geometry, ensemble.summary_maps),
    ]
    if rows_of(ensemble, "source")[0].max() >= 0:
        offers.append(later_grid_offer("Source nodes", "sources", geometry, partial(source_maps, ensemble)))
    return offers


def tuning_offer(tuning: mps.Tuning) -> Offer:
    return table_offer("The tuning's trials", "tuning", tuning.table.copy)


def bunch_offer(costs: BunchCosts) -> Offer:
    columns = {"bunch": costs.bunches, "seconds": costs.seconds, "noise": costs.noise}
    return table_offer("Time and noise by bunch", "bunches", partial(pd.DataFrame, columns))
