"""The lessons, in the order of the course."""

from mpsviz.lessons.checking import Checking
from mpsviz.lessons.choosing import Choosing, Scanning
from mpsviz.lessons.counting import Counting
from mpsviz.lessons.flow import Flowing
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.sampling import Sampling
from mpsviz.lessons.simulating import Folding, Shortcuts
from mpsviz.lessons.stationarity import TrainingImage, Trends
from mpsviz.lessons.two_point import HigherOrders, VariogramLesson
from mpsviz.lessons.uncertainty import Conditioning, Honesty

COURSE: tuple[type[Lesson], ...] = (
    *(VariogramLesson, Flowing, TrainingImage),
    *(Counting, Sampling, Shortcuts, Conditioning),
    *(Choosing, Scanning, Checking, HigherOrders, Honesty),
    *(Folding, Trends),
)
LESSONS = {kind.key: kind for kind in COURSE}

# Links and programs may also name these by a number, which is not their place in the course.
_NUMBERS = VariogramLesson, Counting, Sampling, Choosing, Scanning, Checking, Folding, Shortcuts, HigherOrders
NUMBERED = {f"lesson-{number}": kind for number, kind in enumerate(_NUMBERS, 1)}
