"""The command mpsviz, and the stand-ins for snesim, ti-selector and results-validator."""
