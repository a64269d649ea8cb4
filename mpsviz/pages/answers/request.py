"""What a project puts its question to: the realizations, the holes and the zones."""

from typing import NamedTuple

import mpsengine as mps
from mpsengine.frontend.methods import settings_of
from mpsengine.typing import GridLike, Settings
from mpsviz.app.model.properties import PropertyRequest, property_request
from mpsviz.app.model.rock import Rock, rock_of, site_zones
from mpsviz.app.model.simulation import SimulationRequest
from mpsviz.app.project.project import Project
from mpsviz.pages.answers.choices import OF_PROPERTY, QUESTION, ZONES


class AnswerRequest(NamedTuple):
    """All that an answer rests on."""

    realizations: Rock | SimulationRequest | PropertyRequest
    samples: mps.Samples | None
    zones: GridLike | None
    question: Settings


def answer_request(project: Project) -> AnswerRequest:
    rock = rock_of(project)
    samples = project.data.site.points
    # Any hole may serve as a well, be it simulated or not.
    if isinstance(rock, SimulationRequest) and (samples is None or samples.holes is None):
        samples = rock.site.points
    zones = ZONES.get(project)
    return AnswerRequest(
        realizations=property_request(project) if OF_PROPERTY.get(project) else rock,
        samples=samples,
        zones=site_zones(project) if zones is None else zones,
        question=settings_of(QUESTION.get(project)),
    )
