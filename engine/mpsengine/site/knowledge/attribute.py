"""A raw attribute, which the samples calibrate into soft data."""

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.data.grid import Grid, GridLike
from mpsengine.fitting.calibration import calibration_of, placed_attribute
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.draft import Draft
from mpsengine.site.domain.placing_surveys import SurveyChances
from mpsengine.site.domain.variables import placed_variable
from mpsengine.site.knowledge.constraints import shares_preview
from mpsengine.site.knowledge.inputs import Input
from mpsengine.site.knowledge.knowledge import Knowledge
from mpsengine.site.knowledge.soft_data import SoftData
from mpsengine.site.statements.constraints import LocalProportions


class Attribute(Knowledge[GridLike]):
    """A measurement over the grid. Its chances are met as soft data are, unless they tell nothing."""

    input = Input(
        "attribute",
        "Survey attribute",
        "A grid of a measurement, such as impedance or resistivity, which the samples calibrate into "
        "chances.",
        continuous=True,
        file_words=("attribute", "impedance", "resistivity"),
    )
    honoured_as = (SoftData, LocalProportions)
    ground = "whole"

    def place(self, draft: Draft) -> None:
        image, hard_data = draft.images[0], draft.hard_data[0]
        if hard_data is None:
            raise InputError("An attribute is calibrated against samples. Give some, or soft probabilities.")
        with collected_warnings():  # The samples' own come when the domain is finished.
            migration = placed_variable(image, hard_data, draft.geometry, draft.wanted).migration
        values = placed_attribute(self.given, draft.geometry)
        draft.calibration = calibration = calibration_of(values, migration, image.categories, image.labels)
        if not calibration.is_informative:
            warn(f"{calibration.verdict} It is left out.")
            return
        chances = calibration.chances_at(values.reshape(draft.geometry.shape)).astype(np.float32)
        draft.surveys.append(SurveyChances(LocalProportions(list(chances)), "The attribute's chances"))

    def preview(self, domain: Domain) -> Grid | None:
        return shares_preview(domain)
