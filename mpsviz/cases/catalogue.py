"""The case studies, by the name that `mpsviz reproduce` and shared links take."""

from mpsviz.cases import bunch_checks, bunches, deposits, selection, transforms, veins, wells
from mpsviz.cases.case import Case

CASES: dict[str, type[Case]] = {
    "perez-1": selection.ThreeShapes,
    "perez-2": selection.Lookalikes,
    "perez-3": selection.AquiferLayers,
    "perez-4": deposits.PorphyryModels,
    "rezaee-bunch": bunches.BunchSize,
    "rezaee-statistics": bunch_checks.HistogramAndVariogram,
    "rezaee-connectivity": bunch_checks.Connectivity,
    "rezaee-gap": bunch_checks.GapFilling,
    "rezaee-3d": bunch_checks.ThreeDimensions,
    "rezaee-path": bunches.PathChoice,
    "rezaee-shape": bunches.BunchShape,
    "mariethoz-gallery": transforms.Gallery,
    "mariethoz-seismic": transforms.Seismic,
    "mariethoz-folds": transforms.Folds,
    "boisvert-veins": veins.Bridging,
    "boisvert-holes": wells.HoleCounts,
    "boisvert-ranking": wells.RealizationRanking,
    "kimberlite": deposits.KimberlitePipe,
}
