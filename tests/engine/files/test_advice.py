"""Whatever a reader says, the arguments that it names are its own."""

import inspect
import re
import zlib

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from tests.engine.files.samples_of_formats import GRIDS, MAPS, SAMPLES, given

TEXTS = [
    "hole,a,b,c\nA,1,2,3\n",
    "hole,Local_East,Local_North,MGA_East,MGA_North,RL\nA,1,2,3,4,5\n",
    "Local_East,Local_North,MGA_East,MGA_North,v\n1,2,3,4,5\n",
    "hole,x,y,depth,v,w\nA,1,2,3,-0.01,2a\nA,1,3,3,0.5,3\nA,2,3,3,4,3\nA,2,2,3,-99,3\n",
    "hole,x,y,z,from,to,v\nA,1,2,3,0,1,2a\nA,1,2,3,1,2,3\n",
    "x,y,rock\n1,2,grès\n".encode("cp1252"),
    "1 2 3 4\n" * 30,
    "1 2 3 4 5 6\n" * 3,
    "t\n1\nv\n1\n0\n",
    "FACIES\n4*1 /",
]
INTERVALS = pd.DataFrame({"hole": ["A"], "from": 0, "to": 1, "v": 1})
COLLARS = pd.DataFrame({"hole": ["A"], "x": 0, "y": 0, "z": 0})
CALLS = {
    "grid": (mps.read_grid, lambda file: [file]),
    "grids": (mps.read_grids, lambda file: [file]),
    "samples": (mps.read_samples, lambda file: [file]),
    "collars": (mps.read_drillholes, lambda file: [file, None, INTERVALS]),
    "intervals": (mps.read_drillholes, lambda file: [COLLARS, None, file]),
}


def corpus():
    slow = "netcdf 4", "shapefile", "geopackage"  # Each starts a process.
    files = [
        content for name, content in [*GRIDS.items(), *MAPS.items(), *SAMPLES.items()] if name not in slow
    ]
    for content in (given(each).data for each in files + TEXTS):
        random = np.random.default_rng(zlib.crc32(content))
        yield content
        for at in random.integers(len(content), size=8):
            yield content[:at] + random.choice([b"9999", b"x", b"\n", b"-"]) + content[at + 1 :]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CALLS)
def test_advice_names_only_arguments_that_exist(name):
    (read, arguments), named = CALLS[name], set()
    for content in corpus():
        with collected_warnings() as said:
            try:
                read(*arguments(given(content)))
            except mps.InputError as error:
                said.append(str(error))
        for message in said:
            prose = re.sub(r"(?<=[ (])('.*?'|\".*?\")", "", message)  # Quoted text is the file's own.
            named |= set(re.findall(r"\b([a-z_]+)=", prose))
            assert all(hasattr(mps, each) for each in re.findall(r"\b(?:read|match|cut)_\w+", prose))
    assert named and named <= set(inspect.signature(read).parameters)
