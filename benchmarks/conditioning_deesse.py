"""The cases of conditioning as DeeSse takes them: one thread, 24 neighbours, f 0.25 and one further pass."""

from itertools import pairwise

import numpy as np
from geone import blockdata, deesseinterface
from geone.img import Img, PointSet

import mpsengine as mps

SEARCH = {
    "nneighboringNode": 24,
    "distanceThreshold": 0.02,
    "maxScanFraction": 0.25,
    "npostProcessingPathMax": 1,
}


def as_image(*arrays, names=("value",)):
    nz, ny, nx = (1, *arrays[0].shape)[-3:]
    return Img(nx=nx, ny=ny, nz=nz, nv=len(arrays), val=np.array(arrays, float), varname=list(names))


def as_points(coordinates, *columns, names=("value",)):
    rows = np.array([*coordinates[:, :2].T, np.full(len(coordinates), 0.5), *columns])
    return PointSet(npt=len(coordinates), nv=len(rows), val=rows, varname=["x", "y", "z", *names])


def classes(edges):
    return {
        "nclass": len(edges) - 1,
        "classInterval": [np.array([[low, high]]) for low, high in pairwise(edges)],
    }


def request_for(case):
    image = case.image
    settings = case.settings
    (constraint,) = case.inputs.get("constraints", [None])
    request = {}
    if isinstance(image, mps.Zones):
        request = {
            "TI": [as_image(zone_image.values) for zone_image in image.images],
            "pdfTI": np.array(image.zones),
        }
        return request | {"maxScanFraction": [0.25] * 2, "distanceType": "categorical"}
    request = {
        "TI": as_image(image.values),
        "distanceType": "categorical" if image.categorical else "continuous",
    }
    by_code = classes(np.arange(4) - 0.5)
    if "proportions" in settings:
        class_limits = classes([0, *settings["class_edges"], 256]) if "class_edges" in settings else by_code
        request["softProbability"] = deesseinterface.SoftProbability(
            1, globalPdf=settings["proportions"], **class_limits
        )
    if isinstance(constraint, mps.LocalProportions):
        request["softProbability"] = deesseinterface.SoftProbability(
            2, localPdf=np.array(constraint.shares), **by_code
        )
    if isinstance(constraint, mps.Connected):
        request["dataPointSet"] = as_points(constraint.points, *np.ones((2, 3)), names=("value", "body"))
        request["connectivity"] = deesseinterface.Connectivity(
            2, "connect_face_edge_corner", varname="body", **classes([0.5, 1.5])
        )
    if isinstance(constraint, mps.Bounds):
        request["dataImage"] = as_image(constraint.high, names=["value_max"])
    if isinstance(constraint, mps.BlockMean):
        cells = np.pad(np.argwhere(constraint.region)[:, ::-1], ((0, 0), (0, 1)))
        request["blockData"] = blockdata.BlockData(
            1, 1, [cells], [constraint.mean], [constraint.tolerance], [0], [1]
        )
    if (samples := case.inputs.get("samples")) is not None:
        request |= {
            "dataPointSet": as_points(samples.coordinates, samples.values),
            "relativeDistanceFlag": True,
        }
        request["expMax"] = 10.0
    for over_image, over_grid in case.inputs.get("auxiliary", ()):
        request |= {
            "nv": 2,
            "varname": ["value", "trend"],
            "TI": as_image(image.values, over_image.values, names=("value", "trend")),
            "dataImage": as_image(over_grid.values, names=["trend"]),
            "distanceType": ["categorical", "continuous"],
            "nneighboringNode": [24, 1],
            "distanceThreshold": [0.1, 0.02],
        }
    return request


def deesse(case, seed):
    size = dict(zip(("nx", "ny", "nz"), mps.Geometry(case.size).size, strict=True))
    if not isinstance(case.image, mps.Sections):
        keywords = {"nv": 1, "varname": "value", "seed": 1 + seed} | size | SEARCH | request_for(case)
        output = deesseinterface.deesseRun(deesseinterface.DeesseInput(**keywords), nthreads=1, verbose=0)
        return output["sim"][0].val[0]
    kind = {"nv": 1, "distanceType": "categorical"}
    upright = {"xz": case.image.xz.values[0][:, None], "yz": case.image.yz.values[0][..., None]}
    request = deesseinterface.DeesseXInput(
        varname="value",
        sectionPath_parameters=deesseinterface.DeesseXInputSectionPath("section_xz_yz"),
        section_parameters=[
            deesseinterface.DeesseXInputSection(
                sectionType=plane, TI=as_image(values), **size, **kind, **SEARCH
            )
            for plane, values in upright.items()
        ],
        seed=1 + seed,
        **size,
        **kind,
    )
    return deesseinterface.deesseXRun(request, nthreads=1, verbose=0)["sim"][0].val[0]
