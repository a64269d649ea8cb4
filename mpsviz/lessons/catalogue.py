"""The lessons, in the order of the course."""

from mpsviz.lessons.checking import Checking
from mpsviz.lessons.choosing import Choosing, Scanning
from mpsviz.lessons.counting import Counting
from mpsviz.lessons.flow import Flowing
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.sampling import Sampling
from mpsviz.lessons.simulating import Folding, Shortcuts
from mpsviz.lessons.stationarity import TrainingImage, TrendLesson
from mpsviz.lessons.two_point import HigherOrders, VariogramLesson
from mpsviz.lessons.uncertainty import Conditioning, Honesty

COURSE: tuple[type[Lesson], ...] = (
    VariogramLesson,
    Flowing,
    TrainingImage,
    Counting,
    Sampling,
    Shortcuts,
    Conditioning,
    Choosing,
    Scanning,
    Checking,
    HigherOrders,
    Honesty,
    Folding,
    TrendLesson,
)
LESSONS = {kind.key: kind for kind in COURSE}
