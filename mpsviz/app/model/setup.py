"""The choices that pages share. Every link to a page that reads the data carries them all."""

from typing import Any

from mpsviz.app.model.leader import LEADER
from mpsviz.app.model.properties import FILLING_CHOICES
from mpsviz.app.model.ranking import RANKED_COUNT, SELECTION
from mpsviz.app.model.simulation import SIMULATION_CHOICES
from mpsviz.app.model.tonnage import TONNAGE_CHOICES
from mpsviz.app.model.validation import VALIDATION
from mpsviz.app.project.choices import Choice

# In the order in which they must be set: the leader is named for a ranking, and an image stands in for it.
SETUP: tuple[Choice[Any], ...] = (
    SELECTION,
    RANKED_COUNT,
    LEADER,
    *SIMULATION_CHOICES,
    VALIDATION,
    *FILLING_CHOICES,
    *TONNAGE_CHOICES,
)
