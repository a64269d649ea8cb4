"""The lessons, in order."""

from mpsviz.lessons.checking import Checking
from mpsviz.lessons.choosing import Choosing, Scanning
from mpsviz.lessons.counting import Counting
from mpsviz.lessons.sampling import Sampling
from mpsviz.lessons.simulating import Folding, Shortcuts
from mpsviz.lessons.topic import Topic
from mpsviz.lessons.two_point import HigherOrders, VariogramLesson

ORDER = VariogramLesson, Counting, Sampling, Choosing, Scanning, Checking, Folding, Shortcuts, HigherOrders
# Shared links depend on these names.
LESSONS: dict[str, type[Topic]] = {f"lesson-{number}": kind for number, kind in enumerate(ORDER, 1)}
