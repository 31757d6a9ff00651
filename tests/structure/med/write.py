"""Write the files beside this one with MED's own library: pip install medcoupling.

Each is of unit cubes along x, with SIXX = 100 + 10 x + 20 y + 30 z and SIXZ = 5 x.
"""

from pathlib import Path

import medcoupling as mc
import numpy as np

NAMES = ["SIXX", "SIYY", "SIZZ", "SIXY", "SIXZ", "SIYZ"]


def cubes(count, *, first=0, wedges=False, tetrahedra=False, degree=None):
    axes = [np.arange(first, first + count + 1.0), np.arange(2.0), np.arange(2.0)]
    grid = mc.MEDCouplingCMesh()
    grid.setCoords(*map(mc.DataArrayDouble, axes))
    mesh = grid.buildUnstructured()
    if tetrahedra:
        mesh.simplexize(mc.PLANAR_FACE_6)
    if wedges:
        corners = mesh.getNodalConnectivity().toNumPyArray().reshape(-1, 9)[:, 1:].copy()
        mesh.allocateCells()
        for nodes in corners[:, [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]].reshape(-1, 6):
            mesh.insertNextCell(mc.NORM_PENTA6, nodes.tolist())
    if degree is not None:
        mesh.convertLinearCellsToQuadratic(degree)
    return mesh


def field(mesh, name, place, *, factor=1.0, step=1, names=NAMES):
    points = mesh.getCoords().toNumPyArray()
    cells = [mesh.getNodeIdsOfCell(i) for i in range(mesh.getNumberOfCells())]
    found = mc.MEDCouplingFieldDouble(place)
    found.setMesh(mesh)
    if place == mc.ON_GAUSS_NE:
        points = points[np.concatenate(cells)]
    elif place == mc.ON_CELLS:
        points = mesh.computeIsoBarycenterOfNodesPerCell().toNumPyArray()
    elif place == mc.ON_GAUSS_PT:
        reference = mc.MEDCouplingGaussLocalization.GetDefaultReferenceCoordinatesOf(mc.NORM_HEXA8)
        gauss = [-0.5, 0, 0, 0.5, 0, 0]
        found.setGaussLocalizationOnType(mc.NORM_HEXA8, reference.getValues(), gauss, [4, 4])
        points = np.zeros((2 * len(cells), 3))
    values = np.zeros((len(points), len(names)))
    values[:, 0], values[:, 4] = 100 + points @ [10, 20, 30], 5 * points[:, 0]
    array = mc.DataArrayDouble(factor * values)
    array.setInfoOnComponents(names)
    found.setArray(array)
    found.setName(name)
    found.setTime(step / 2, step, 0)
    return found


def start(name, mesh):
    path = str(Path(__file__).with_name(name))
    mesh.setName("part")
    mc.WriteUMesh(path, mesh, True)
    return path


pieces = [
    cubes(1, degree=1),
    cubes(1, first=1, degree=0),
    cubes(1, first=2, wedges=True, degree=0),
    cubes(1, first=3, wedges=True),
    cubes(1, first=4, tetrahedra=True, degree=0),
    cubes(1, first=5, tetrahedra=True),
    cubes(2, first=6),
]
mixed = mc.MEDCouplingUMesh.MergeUMeshes(pieces)
mixed.sortCellsInMEDFileFrmt()
path = start("kinds.med", mixed)
for name, place in (("NOEU", mc.ON_NODES), ("ELNO", mc.ON_GAUSS_NE), ("ELEM", mc.ON_CELLS)):
    mc.WriteFieldUsingAlreadyWrittenMesh(path, field(mixed, name, place))

bar = cubes(3)
path = start("fields.med", bar)
for one in (
    field(bar, "STEPS", mc.ON_NODES),
    field(bar, "STEPS", mc.ON_NODES, factor=2, step=2),
    field(bar, "ELGA", mc.ON_GAUSS_PT),
    field(bar, "PASCAL", mc.ON_NODES, factor=1e6, names=[f"{name} [Pa]" for name in NAMES]),
    field(bar, "SIEF", mc.ON_NODES, names=[*NAMES, "N", "VY"]),
    field(
        bar, "SIEQ", mc.ON_NODES, names=["VMIS", "TRESCA", "PRIN_1", "PRIN_2", "PRIN_3", "TRSIG"]
    ),
):
    mc.WriteFieldUsingAlreadyWrittenMesh(path, one)
for name, place in (("SOME_ELNO", mc.ON_GAUSS_NE), ("SOME_NOEU", mc.ON_NODES)):
    some = bar[[1, 2]]
    kept = some.computeFetchedNodeIds() if place == mc.ON_NODES else mc.DataArrayInt([1, 2])
    kept.setName(name)
    some.zipCoords()
    partial = mc.MEDFileField1TS()
    partial.setFieldProfile(field(some, name, place), mc.MEDFileMesh.New(path), 0, kept)
    partial.write(path, 0)
