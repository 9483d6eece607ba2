"""Regenerates the table and the figures of docs/validation.md: python benchmarks/validation.py"""

import re
from typing import Any

import numpy as np
import papers
from matplotlib.figure import Figure
from measuring import ROOT, markdown_table

import fastpitzer as fp

DOCS = ROOT / "docs"
_GENERATED = re.compile(r"(?<=<!-- generated -->\n).*(?=<!-- end -->)", re.S)


def _over_points(panel: Any, curve: tuple[Any, Any], points: tuple[Any, Any], label: str, **style: Any) -> None:
    (line,) = panel.plot(*curve, label=label, linewidth=1.2, **style)
    panel.plot(*points, "o", markersize=3.5, color=line.get_color())


def draw_ferrous(panels: Any) -> None:
    m = np.linspace(0.01, 5, 100)
    for celsius, rows in papers.table("fecl2_osmotic").groupby("T_degC"):
        curve = m, papers.osmotic("ferrous", "FeCl2", m, celsius)
        _over_points(panels[0], curve, (rows.m_mol_per_kg, rows.phi_exp), f"{celsius:g} °C")
    panels[0].set(title="FeCl2", xlabel="mol/kg", ylabel="osmotic coefficient")
    celsius, rows = np.linspace(0, 100, 201), papers.table("fecl2_solubility")
    for name, style in [("ferrous", "-"), ("ferrous-printed", "--")]:
        panels[1].plot(celsius, papers.solubility(name, papers.FECL2_HYDRATES, celsius), "k" + style, lw=1, label=name)
    for solid, own in rows.groupby("solid"):
        panels[1].plot(own.T_degC, own.m_mol_per_kg, "o", markersize=3.5, label=solid)
    panels[1].set(title="FeCl2", xlabel="°C", ylabel="solubility [mol/kg]")
    m, rows = np.linspace(0.05, 2.05, 100), papers.table("feso4_osmotic")
    for name, style in [("ferrous", "-"), ("ferrous-moog", "--")]:
        panels[2].plot(m, papers.osmotic(name, "FeSO4", m), "k" + style, lw=1, label=name)
    panels[2].plot(rows.m_mol_per_kg, rows.phi_exp, "o", markersize=3.5)
    panels[2].set(title="FeSO4 at 25 °C", xlabel="mol/kg", ylabel="osmotic coefficient")
    for solid, own in papers.table("feso4_solubility").query("status == 'selected'").groupby("solid"):
        celsius = np.linspace(min(own.T_degC.min(), 54.8), own.T_degC.max(), 60)
        curve = celsius, papers.solubility("ferrous", [str(solid)], celsius)
        _over_points(panels[3], curve, (own.T_degC, own.m_mol_per_kg), str(solid))
    panels[3].set(title="FeSO4", xlabel="°C", ylabel="solubility [mol/kg]")


def draw_ferric(panels: Any) -> None:
    m = np.linspace(0.02, 3, 100)
    for y, rows in papers.table("tosca_table6").groupby("y"):
        phi = papers.acid_ferric_sulfate("ferric-sulfate", m, y).stoichiometric_osmotic_coefficient
        _over_points(panels[0], (m, phi), (rows.m_total, rows.phi_st), f"y = {y:g}")
    panels[0].set(title="Fe2(SO4)3-H2SO4, Table 6", xlabel="total mol/kg", ylabel="stoichiometric osmotic coefficient")
    for code, phase in [("Rh", "rhomboclase"), ("Fc", "ferricopiapite")]:
        cube, rows = fp.tabulate(f"{phase}-solubility").compute(), papers.table("tosca_table9")
        iron, acid = (cube.total.sel(component=name) / 2 for name in ("Fe+3", "H+"))
        rows = rows[rows.phase == code]
        _over_points(panels[1], (acid, iron), (rows.m_H2SO4, rows["m_Fe2(SO4)3"]), phase)
    panels[1].set(title="Solubility from Table 8's energies", xlabel="H2SO4 [mol/kg]", ylabel="Fe2(SO4)3 [mol/kg]")
    m, rows = np.linspace(0.02, 1.8, 100), papers.table("millero_table1")
    _over_points(panels[2], (m, papers.fecl3_osmotic(m)), (rows.m_FeCl3, rows.osmotic_coefficient), "ferric-hydrolysis")
    panels[2].set(title="FeCl3 at 25 °C", xlabel="mol/kg", ylabel="osmotic coefficient")
    equations = papers.table("millero_equations").query("temperature == 20 and NaCl > 0 and span == 'wide'")
    for defined, rows in equations.groupby("defines"):
        zero = papers.conditional("ferric-hydrolysis", str(defined), {"NaCl": 0.0}, 20.0)
        ours = papers.conditional("ferric-hydrolysis", str(defined), {"NaCl": rows.NaCl}, 20.0)
        _over_points(panels[3], (rows.NaCl, ours - zero), (rows.NaCl, rows.log_k_conditional - zero), str(defined))
    panels[3].set(
        title="Hydrolysis at 20 °C; points are the paper's equations", xlabel="NaCl [mol/kg]", ylabel="log K* − log K"
    )


def draw_mercury_and_diffusion(panels: Any) -> None:
    m, rows = np.linspace(0, 1.9, 100) ** 2, papers.mercury_rows()
    for reaction, defined in papers.MERCURY.items():
        own, ours = rows[rows.reaction == reaction], papers.conditional("mercury", defined, {"NaClO4": m})
        panel = panels[0] if ours[0] < 0 else panels[1] if ours[0] < 10 else panels[2]
        _over_points(panel, (m, ours), (own.I_NaClO4, own.log10_beta_star), defined)
        panel.set(title="Hg(II) at 25 °C", xlabel="NaClO4 [mol/kg]", ylabel="log K*")
    c = np.linspace(0, 0.005**0.5, 60) ** 2
    for salt, size in [("FeCl2", 4.5), ("FeCl3", 6.0)]:
        own = papers.ribeiro_rows().query(f"salt == {salt!r} and (a == {size} or c == 0)")
        partial, full = (
            fp.diffusion(salt, c, ion_size=size, first_order=on).diffusion_coefficient for on in (False, True)
        )
        _over_points(panels[3], (c, 1e9 * partial), (own.c, own.D), f"{salt}, as Table 2")
        panels[3].plot(c, 1e9 * full, "--", color=panels[3].lines[-1].get_color(), lw=1, label=f"{salt}, full theory")
    panels[3].set(title="Diffusion at 25 °C", xlabel="mol/L", ylabel="D [1e-9 m²/s]")


def main() -> None:
    for name, draw in [("ferrous", draw_ferrous), ("ferric", draw_ferric), ("mercury", draw_mercury_and_diffusion)]:
        figure = Figure(figsize=(10, 7.5), layout="constrained")
        draw(figure.subplots(2, 2).ravel())
        for panel in figure.axes:
            panel.legend(fontsize=8)
            panel.title.set_fontsize(10)
        figure.savefig(DOCS / "images" / f"validation-{name}.png", dpi=90)
    rows = [[each.system, each.data, len(each.residuals), each, each.papers] for each in papers.all_misfits()]
    table = markdown_table(["System", "Data", "Points", "Our misfit", "The paper's"], rows)
    page = DOCS / "validation.md"
    page.write_text(_GENERATED.sub(lambda _: table + "\n", page.read_text(encoding="utf-8")), encoding="utf-8")
    print(table)


if __name__ == "__main__":
    main()
