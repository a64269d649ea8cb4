"""Lists the public names: python -m tests.interface"""

import mpsengine
import mpsviz


def public_names():
    packages = mpsengine, mpsengine.statistics, mpsviz
    return [f"{package.__name__}.{name}" for package in packages for name in package.__all__]


if __name__ == "__main__":
    print(*public_names(), sep="\n")
