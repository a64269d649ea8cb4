"""The case studies, by the name that `mpsviz reproduce` and shared links take."""

from mpsviz.cases import bunches, deposits, selection, transforms, wells
from mpsviz.cases.case import Case

CASES: dict[str, type[Case]] = {
    "perez-1": selection.ThreeShapes,
    "perez-2": selection.Lookalikes,
    "perez-3": selection.AquiferLayers,
    "perez-4": deposits.PorphyryModels,
    "rezaee-bunch": bunches.BunchSize,
    "rezaee-path": bunches.Path,
    "rezaee-shape": bunches.BunchShape,
    "mariethoz-gallery": transforms.Gallery,
    "mariethoz-seismic": transforms.Seismic,
    "mariethoz-folds": transforms.Folds,
    "boisvert-holes": wells.HoleCounts,
    "boisvert-ranking": wells.RealizationRanking,
    "kimberlite": deposits.KimberlitePipe,
}
