"""The TypedDicts in which the settings of the analysing methods travel."""

import pytest

import mpsengine as mps
from mpsengine.core.method import declarations
from mpsengine.measures.declustering import DeclusteringSettings
from mpsengine.selection.settings import SelectionSettings
from mpsengine.validation.settings import CrossValidationSettings, ResemblanceSettings, ValidationSettings


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        (mps.Selection, SelectionSettings),
        (mps.Validation, ValidationSettings),
        (mps.Resemblance, ResemblanceSettings),
        (mps.CrossValidation, CrossValidationSettings),
        (mps.Declustering, DeclusteringSettings),
    ],
)
def test_typed_settings_have_the_keys_that_their_method_declares(method, settings):
    assert settings.__required_keys__ == declarations(method).keys()
