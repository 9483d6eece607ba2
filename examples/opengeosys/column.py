"""A column of gypsum-bearing rock, leached by NaCl brine, in OpenGeoSys with chemistry from a fastpitzer table.

    python examples/opengeosys/column.py TABLE DIRECTORY

TABLE is gypsum.toml's cube, exported for OpenGeoSys as in docs/exports.md.
It needs the PyPI package ogs. It prints the profile at the end: metres, dissolved and solid mol/kg.
"""

import subprocess
import sys
import sysconfig
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

LENGTH, ELEMENTS = 1.0, 100  # m
POROSITY, PERMEABILITY, VISCOSITY, INLET_PRESSURE = 0.2, 1e-12, 1e-3, 2000.0  # SI units
DISPERSIVITY = 0.01  # m
PORE_VELOCITY = PERMEABILITY * INLET_PRESSURE / (VISCOSITY * LENGTH * POROSITY)
TIME_STEP, STEPS = 250.0, 600  # s
INITIAL_GYPSUM = 0.1  # mol per kg of pore water
# OpenGeoSys transports every variable of the table, so the solid is held still by its retardation.
RETARDATION = {"dissolved": 1.0, "solid": 1e15}


def tags(**children: object) -> str:
    return "".join(f"<{name}>{content}</{name}>" for name, content in children.items())


def each(name: str, contents: list[str]) -> str:
    return "\n".join(tags(**{name: content}) for content in contents)


def properties(**values: float) -> str:
    return tags(properties=each("property", [tags(name=k, type="Constant", value=v) for k, v in values.items()]))


def write_mesh(path: Path, nodes: list[int]) -> None:
    """A line through several of the column's nodes, or a point at one."""

    def array(kind: str, name: str, values: object, components: int = 1) -> str:
        text = " ".join(map(str, np.ravel(values).tolist()))
        about = f'type="{kind}" Name="{name}" NumberOfComponents="{components}" format="ascii"'
        return f"<DataArray {about}>{text}</DataArray>"

    cells = [[k, k + 1] for k in range(len(nodes) - 1)] or [[0]]
    piece = tags(
        PointData=array("UInt64", "bulk_node_ids", nodes) * (len(nodes) == 1),
        Points=array("Float64", "Points", [[LENGTH * node / ELEMENTS, 0, 0] for node in nodes], 3),
        Cells=array("Int64", "connectivity", cells)
        + array("Int64", "offsets", np.cumsum([len(cell) for cell in cells]))
        + array("UInt8", "types", [3 if len(cell) == 2 else 1 for cell in cells]),
    )
    grid = f'<Piece NumberOfPoints="{len(nodes)}" NumberOfCells="{len(cells)}">{piece}</Piece>'
    path.write_text(f'<VTKFile type="UnstructuredGrid" version="0.1">{tags(UnstructuredGrid=grid)}</VTKFile>')


def time_loop() -> str:
    criterion = tags(type="DeltaX", norm_type="NORM2", abstol=1e-9, reltol=1e-9)
    steps = tags(pair=tags(repeat=STEPS, delta_t=TIME_STEP))
    equation = tags(
        nonlinear_solver="picard",
        convergence_criterion=criterion,
        time_discretization=tags(type="BackwardEuler"),
        time_stepping=tags(type="FixedTimeStepping", t_initial=0, t_end=STEPS * TIME_STEP, timesteps=steps),
    )
    equations = 1 + len(RETARDATION)  # the flow, then each variable
    return tags(
        global_process_coupling=tags(
            max_iter=6, convergence_criteria=each("convergence_criterion", [criterion] * equations)
        ),
        processes=f'<process ref="column">{equation}</process>\n' * equations,
        output=tags(
            type="VTK",
            prefix="result",
            suffix="_{:timestep}",
            data_mode="Ascii",
            compress_output="false",
            timesteps=tags(pair=tags(repeat=1, each_steps=STEPS)),
            variables=each("variable", list(RETARDATION)),
        ),
    )


def variable(name: str, initial: str, **fixed: str) -> str:
    boundaries = [tags(mesh=mesh, type="Dirichlet", parameter=value) for mesh, value in fixed.items()]
    conditions = each("boundary_condition", boundaries)
    return tags(name=name, components=1, order=1, initial_condition=initial, boundary_conditions=conditions)


def project(dissolved: float, solid: float, inflow: float) -> str:
    process = tags(
        name="column",
        type="ComponentTransport",
        integration_order=2,
        coupling_scheme="staggered",
        process_variables=each("concentration", list(RETARDATION)) + tags(pressure="pressure"),
        tabular_file="table.txt",
        specific_body_force=0,
    )
    components = [
        tags(name=name) + properties(pore_diffusion=0, retardation_factor=factor, decay_rate=0)
        for name, factor in RETARDATION.items()
    ]
    liquid = tags(type="AqueousLiquid", components=each("component", components))
    rock = tags(phases=tags(phase=liquid + properties(density=1000, viscosity=VISCOSITY))) + properties(
        permeability=PERMEABILITY, porosity=POROSITY, longitudinal_dispersivity=DISPERSIVITY, transversal_dispersivity=0
    )
    values = {"zero": 0, "inlet_pressure": INLET_PRESSURE, "dissolved": dissolved, "solid": solid, "inflow": inflow}
    variables = [
        variable("pressure", "zero", inlet="inlet_pressure", outlet="zero"),
        variable("dissolved", "dissolved", inlet="inflow"),
        variable("solid", "solid"),
    ]
    content = tags(
        meshes=each("mesh", ["column.vtu", "inlet.vtu", "outlet.vtu"]),
        processes=tags(process=process),
        media=f'<medium id="0">{rock}</medium>',
        time_loop=time_loop(),
        parameters=each("parameter", [tags(name=name, type="Constant", value=value) for name, value in values.items()]),
        process_variables=each("process_variable", variables),
        nonlinear_solvers=tags(nonlinear_solver=tags(name="picard", type="Picard", max_iter=10, linear_solver="lu")),
        linear_solvers=tags(linear_solver=tags(name="lu", eigen=tags(solver_type="SparseLU"))),
    )
    return tags(OpenGeoSysProject=content)


def leached_gypsum(table: Path) -> tuple[float, float, float]:
    rows = np.genfromtxt(table, names=True)
    saturated = rows[rows["solid_new"] > 0]
    return saturated["dissolved_new"][np.abs(saturated["solid_new"] - saturated["solid"]).argmin()], INITIAL_GYPSUM, 0.0


def simulate(table: Path, directory: Path, amounts: tuple[float, float, float] | None = None) -> dict[str, np.ndarray]:
    """`amounts` are what is dissolved and what is solid at the start, and what flows in."""
    directory.mkdir(parents=True, exist_ok=True)
    (directory / "table.txt").write_bytes(table.read_bytes())
    for name, nodes in {"column": list(range(ELEMENTS + 1)), "inlet": [0], "outlet": [ELEMENTS]}.items():
        write_mesh(directory / f"{name}.vtu", nodes)
    (directory / "column.prj").write_text(project(*amounts or leached_gypsum(table)))
    with (directory / "ogs.log").open("w") as log:
        program = Path(sysconfig.get_path("scripts")) / "ogs"
        subprocess.run([program, "-l", "warn", "column.prj"], cwd=directory, stdout=log, stderr=log, check=True)
    arrays = ElementTree.parse(directory / f"result_{STEPS}.vtu").iterfind(".//PointData/DataArray")
    profile = {array.get("Name", ""): np.array((array.text or "").split(), float) for array in arrays}
    return {"x": np.linspace(0, LENGTH, ELEMENTS + 1), **{name: profile[name] for name in RETARDATION}}


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    np.savetxt(sys.stdout, np.column_stack(list(simulate(Path(sys.argv[1]), Path(sys.argv[2])).values())), "%.5f")
