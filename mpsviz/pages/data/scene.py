"""What the Data page has on show, with its downloads and its script."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.provenance import Origin
from mpsengine.frontend.reading import Assembly, Entry, FileList, ReadGroup, Reading
from mpsengine.frontend.scripts import Script

MOST_OFFERED = 30  # Images, among the downloads.


@dataclass
class DataScene:
    """A list of files, and what came of it. The weights come last."""

    file_list: FileList
    groups: tuple[ReadGroup, ...]
    assembly: Assembly
    weights: mps.Declustered | None = None

    @property
    def data(self) -> mps.Workspace:
        return self.file_list.opened or self.assembly.data

    @property
    def rows(self) -> list[tuple[Entry, Reading]]:
        readings = {entry: group.reading for group in self.groups for entry in group.entries}
        return [(entry, readings[entry]) for entry in self.file_list.entries]

    @property
    def problem(self) -> str:
        """The first thing that is wrong, if any is."""
        reading_errors = [group.reading.error for group in self.groups]
        return next(filter(None, [*self.file_list.refusals, *reading_errors, self.assembly.error]), "")

    @property
    def notice(self) -> str:
        """What is wrong with no one entry. An entry's own error is shown when it is picked."""
        return " ".join([*self.file_list.refusals, self.assembly.error]).strip()

    def reading_of(self, entry: Entry) -> Reading:
        """Give an entry's reading, or an empty one if it has changed since."""
        return next((reading for listed, reading in self.rows if listed.key == entry.key), Reading())

    def offers(self) -> list[Offer]:
        offers = []
        if (samples := self.data.samples) is not None:
            offers.append(Offer.of_samples("All the samples", "samples", samples))
            if self.weights is not None:
                table = partial(_with_weights, samples, self.weights)
                offers.append(Offer.of_table("With declustering weights", "weights", table))
        for group in self.groups:
            if (holes := group.reading.holes) is not None:
                offers.append(Offer.of_table("Located intervals", "intervals", holes.to_pandas))
                offers.append(Offer.of_table("Drill-hole problems", "problems", holes.problems.copy))
        for number, image in enumerate(self.data.images[:MOST_OFFERED], 1):
            offers.append(Offer.of_grids(image.name or "Image", f"image_{number}", image))
        return offers

    def write(self, script: Script, declustering: Snapshot[mps.Declustering]) -> None:
        script.add("# Run this in the folder that holds the files.")
        for name, origin in self.assembly.origins.items():
            script.keep(name, origin)
        script.add(
            "result = mps.Workspace(samples, images, geometry, realizations, inputs=inputs, "
            "properties=properties)\nprint(result)"
        )
        if self.weights is not None:
            ground: dict[str, object] = {"geometry": self.assembly.geometry}
            if self.assembly.mask is not None:
                script.keep("nodes_to_fill", self.assembly.mask)
                ground["mask"] = self.assembly.mask
            script.add("weights = {}", Origin("{}.run(samples, {})", (declustering,), ground))


def _with_weights(samples: mps.Samples, declustered: mps.Declustered) -> pd.DataFrame:
    return samples.to_pandas().assign(declustering_weight=declustered.weights)
