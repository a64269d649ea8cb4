"""Progress, executors and memory."""

from mpsengine.runtime.compilations import compilations
from mpsengine.runtime.executors import NO_WORKERS, check_executor
from mpsengine.runtime.memory import memory_cap
from mpsengine.runtime.threads import part_of, thread_count

__all__ = ["NO_WORKERS", "check_executor", "compilations", "memory_cap", "part_of", "thread_count"]
