"""The hard data of a simulator that takes one variable, under the path that the manual teaches."""

from mpsengine.conditioning.hard_data import LoneVariable

__all__ = ["LoneVariable"]
