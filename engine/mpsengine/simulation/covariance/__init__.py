"""The simulators that rest on variograms."""
