"""What the Simulate page offers to download."""

from functools import partial

import pandas as pd

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.grids import rows_of, source_maps
from mpsengine.frontend.simulating import BunchCosts


def ensemble_offers(ensemble: mps.Ensemble, number: int) -> list[Offer]:
    """List an ensemble's grids. `number` is that of the realization on show."""
    geometry = ensemble.geometry
    offers = [
        Offer.of_later_grids(
            "This realization", f"realization_{number + 1}", geometry, lambda: ensemble[number]
        ),
        Offer.of_grids(f"All {len(ensemble):,} realizations", "realizations", ensemble),
        Offer.of_later_grids("E-type, spread and probabilities", "maps", geometry, ensemble.summary_maps),
    ]
    if ensemble.image.categorical:
        offers.append(
            Offer.of_later_grids("The most likely rock", "most_likely", geometry, ensemble.most_likely)
        )
    if ensemble.simulator == mps.OrderedUnits.__name__:
        the_map = geometry.resized((*geometry.size[:2], 1))
        offers.append(
            Offer.of_later_grids(
                "The tops of its units",
                "unit_tops",
                the_map,
                lambda: mps.unit_tops(ensemble[number], ensemble.settings["order"]),
            )
        )
    if rows_of(ensemble, "source")[0].max() >= 0:
        offers.append(
            Offer.of_later_grids("Source nodes", "sources", geometry, partial(source_maps, ensemble))
        )
    return offers


def tuning_offer(tuning: mps.Tuning) -> Offer:
    return Offer.of_table("The tuning's trials", "tuning", tuning.table.copy)


def bunch_offer(costs: BunchCosts) -> Offer:
    columns = {"bunch": costs.bunches, "seconds": costs.seconds, "noise": costs.noise}
    return Offer.of_table("Time and noise by bunch", "bunches", partial(pd.DataFrame, columns))
