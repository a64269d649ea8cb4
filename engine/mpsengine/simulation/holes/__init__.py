"""The simulators that need no training image: ordered units, and bodies."""
