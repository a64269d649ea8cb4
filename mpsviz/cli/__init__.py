"""The commands mpsviz and ti-selector."""
