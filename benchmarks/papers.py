"""The built-in databases against the tables of their papers. The tests and docs/validation.md both use this."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import fastpitzer as fp

DATA = Path(__file__).resolve().parent.parent / "data"
KJ_PER_LOG_UNIT = 8.314462618e-3 * 298.15 * np.log(10)
FECL2_HYDRATES = ["FeCl2:6H2O", "FeCl2:4H2O", "FeCl2:2H2O"]
MERCURY = {
    "Hg+2 + H2O = HgOH+ + H+": "HgOH+",
    "Hg+2 + 2 H2O = Hg(OH)2 + 2 H+": "Hg(OH)2",
    "2 Hg+2 + H2O = Hg2OH+3 + H+": "Hg2OH+3",
    "Hg+2 + Cl- = HgCl+": "HgCl+",
    "Hg+2 + 2 Cl- = HgCl2": "HgCl2",
    "Hg+2 + 3 Cl- = HgCl3-": "HgCl3-",
    "Hg+2 + 4 Cl- = HgCl4-2": "HgCl4-2",
    "Hg+2 + Cl- + H2O = HgOHCl + H+": "HgOHCl",
}


class Misfit(NamedTuple):
    """`residuals` are model minus data. `papers` is what the paper states, or what its printed numbers give."""

    system: str
    data: str
    residuals: Any
    papers: str = ""

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(np.square(np.asarray(self.residuals)))))

    @property
    def largest(self) -> float:
        return float(np.abs(np.asarray(self.residuals)).max())

    def __str__(self) -> str:
        return f"{self.rms:.2g} / {self.largest:.2g}"


def table(name: str) -> pd.DataFrame:
    """With the units left out of the headings."""
    return pd.read_csv(DATA / f"{name}.csv").rename(columns=lambda heading: heading.split(" [")[0])


def _with_printed(system: str, data: str, residuals: Any, printed: Any) -> Misfit:
    return Misfit(system, data, residuals, f"{Misfit('', '', printed)} as printed")


def acid_ferric_sulfate(database: str, total: Any, y: Any, **options: Any) -> Any:
    return fp.speciate(database, {"Fe2(SO4)3": total * (1 - y), "H2SO4": total * y}, **options)


def ferric_sulfate() -> Iterator[Misfit]:
    acid = table("tosca_table2")
    ours = fp.speciate("ferric-sulfate", {"H2SO4": acid.m_H2SO4})
    yield Misfit("H2SO4", "Tosca Table 2, phi_st", ours.stoichiometric_osmotic_coefficient.values - acid.phi_st)
    rows, system = table("tosca_table6"), "Fe2(SO4)3-H2SO4"
    ours = acid_ferric_sulfate("ferric-sulfate", rows.m_total, rows.y)
    free, bound = (ours.molality.sel(species=name).values for name in ("SO4-2", "HSO4-"))
    yield Misfit(system, "Tosca Table 6, alpha", free / (free + bound) - rows.alpha_SO4)
    yield Misfit(system, "Tosca Table 6, phi_st", ours.stoichiometric_osmotic_coefficient.values - rows.phi_st)
    printed = {name: np.log(rows[f"gamma_{name.split('-')[0].rstrip('+')}"]) for name in ("H+", "HSO4-", "SO4-2")}
    for name, ln_gamma in (printed | {"Fe+3": rows.ln_gamma_Fe}).items():
        yield Misfit(system, f"Tosca Table 6, ln gamma {name}", ours.ln_gamma.sel(species=name).values - ln_gamma)
    total, y = np.meshgrid(np.linspace(0.6, 3, 13), np.linspace(0.05, 0.93, 12))
    standard, extended = (
        acid_ferric_sulfate(name, total, y).stoichiometric_osmotic_coefficient.values.ravel()
        for name in ("ferric-sulfate-standard", "ferric-sulfate")
    )
    yield Misfit(system, "Tosca Table 7 against the extended fit, phi_st", standard - extended)
    for code, phase in [("Rh", "Rhomboclase"), ("Fc", "Ferricopiapite")]:
        rows = table("tosca_table9").query(f"phase == {code!r}")
        balanced, protons = reaction_energies(rows, phase)
        # The printed ferricopiapite column has H+ on the wrong side.
        as_printed = balanced + (code == "Fc") * 2 * 2.34 * protons
        yield Misfit(phase.lower(), "Tosca Table 9, kJ/mol", as_printed - rows.delta_G_kJ_per_mol)


def reaction_energies(rows: pd.DataFrame, phase: str) -> tuple[Any, Any]:
    """-RT ln of the activity product at each composition, and -RT ln a(H+)."""
    database = fp.load_database("ferric-sulfate-concentrated")
    ours = fp.speciate(database, {"Fe2(SO4)3": rows["m_Fe2(SO4)3"], "H2SO4": rows.m_H2SO4}, output_phases=[phase])
    product = ours.saturation_index.values[:, 0] + database.phase(phase).reaction.log_k.value
    return -KJ_PER_LOG_UNIT * product, KJ_PER_LOG_UNIT * ours.pH.values


def solubility(database: str, phases: list[str], celsius: Any) -> Any:
    solved = fp.speciate(database, temperature=celsius + 273.15, phases=dict.fromkeys(phases, "excess"))
    return solved.total.sel(component="Fe+2").values


def osmotic(database: str, salt: str, molality: Any, celsius: Any = 25.0) -> Any:
    return fp.speciate(database, {salt: molality}, celsius + 273.15).stoichiometric_osmotic_coefficient.values


def ferrous() -> Iterator[Misfit]:
    rows = table("fecl2_osmotic")
    ours = osmotic("ferrous", "FeCl2", rows.m_mol_per_kg, rows.T_degC)
    yield _with_printed("FeCl2", "Muñoz Tab. A.3, phi", ours - rows.phi_exp, rows.phi_calc_report - rows.phi_exp)
    yield Misfit("FeCl2", "Muñoz Tab. A.3, calculated phi", ours - rows.phi_calc_report)
    rows = table("fecl2_solubility")
    percent = [
        100 * (solubility(name, FECL2_HYDRATES, rows.T_degC) / rows.m_mol_per_kg - 1)
        for name in ("ferrous", "ferrous-printed")
    ]
    yield _with_printed("FeCl2, stable hydrate", "Muñoz Tab. A.4, solubility, %", *percent)
    rows = table("feso4_osmotic")
    for name, label in [("ferrous", "Kobylin"), ("ferrous-moog", "Moog")]:
        yield Misfit(f"FeSO4, {label}", "Muñoz Tab. A.5, phi", osmotic(name, "FeSO4", rows.m_mol_per_kg) - rows.phi_exp)
    for solid, rows in table("feso4_solubility").query("status == 'selected'").groupby("solid"):
        ours = solubility("ferrous", [str(solid)], rows.T_degC)
        yield Misfit(str(solid), "Muñoz Tab. A.6, solubility, %", 100 * (ours / rows.m_mol_per_kg - 1))


def conditional(database: str, defined: str, medium: dict[str, Any], celsius: Any = 25.0) -> Any:
    """log K* of a trace species, or of a solid."""
    named = {"output_phases": [defined]} if defined.endswith("(s)") else {"species": [defined]}
    solved = fp.speciate(database, medium, celsius + 273.15, variables=["log_k_conditional"], **named)
    return solved.log_k_conditional.sel(reaction=defined).values


def fecl3_osmotic(molality: Any) -> Any:
    return fp.activity("ferric-hydrolysis", {"Fe+3": molality, "Cl-": 3 * molality}).osmotic_coefficient.values


def ferric_hydrolysis() -> Iterator[Misfit]:
    rows = table("millero_table1").query("used_in_fit == 1")
    yield Misfit("FeCl3", "Millero Table 1, phi", fecl3_osmotic(rows.m_FeCl3) - rows.osmotic_coefficient, "sigma 0.008")
    for (equation, defined, span), rows in table("millero_equations").groupby(["equation", "defines", "span"]):
        overlay = "-perchlorate" if equation == 22 else "-dilute" if span == "dilute" else ""
        medium = {salt: rows[salt] for salt in ("NaCl", "NaClO4")}
        ours, printed = (
            conditional(f"ferric-hydrolysis{ending}", defined, medium, rows.temperature) - rows.log_k_conditional
            for ending in (overlay, "-printed")
        )
        system = f"{defined}, {'NaClO4' if equation == 22 else 'NaCl'}" + " to 1 mol/kg" * (span == "dilute")
        yield _with_printed(system, f"Millero eq {equation}, log K*", ours, printed)


def mercury_rows() -> pd.DataFrame:
    return pd.concat([table("hg_table1"), table("hg_table2")]).query("use_in_tests == 1")


def mercury() -> Iterator[Misfit]:
    rows, source = mercury_rows(), "González-Dávila Tables 1 and 2, log K*"
    for reaction, defined in MERCURY.items():
        own = rows[rows.reaction == reaction]
        ours, printed = (
            conditional(name, defined, {"NaClO4": own.I_NaClO4}) - own.log10_beta_star
            for name in ("mercury", "mercury-printed")
        )
        yield _with_printed(defined, source, ours, printed)
    derived = {
        "Hg+2 + HgCl2 = 2 HgCl+": {"HgCl+": 2, "HgCl2": -1},
        "HgCl2 + H2O = HgOHCl + Cl- + H+": {"HgOHCl": 1, "HgCl2": -1},
    }
    for reaction, parts in derived.items():
        own = rows[rows.reaction == reaction]
        ours = sum(count * conditional("mercury", name, {"NaClO4": own.I_NaClO4}) for name, count in parts.items())
        yield Misfit(reaction, source, ours - own.log10_beta_star)


def ribeiro_rows() -> pd.DataFrame:
    return table("ribeiro_table2").replace({"salt": {"Fe(gluconate)2": "Fe(C6H11O7)2"}})


def diffusion() -> Iterator[Misfit]:
    rows = ribeiro_rows().dropna(subset="D")
    limits = rows.query("c == 0")
    ours = np.array([fp.diffusion(salt, 0.0).diffusion_coefficient.item() for salt in limits.salt])
    yield Misfit("ten iron salts", "Ribeiro Table 2, D at c = 0, 1e-9 m2/s", 1e9 * ours - limits.D)
    for salt, own in rows.query("c > 0").groupby("salt"):
        ours = np.array([
            fp.diffusion(str(salt), c, ion_size=a, first_order=False).diffusion_coefficient.item()
            for c, a in zip(own.c, own.a, strict=True)
        ])  # fmt: skip
        yield Misfit(str(salt), "Ribeiro Table 2, D without the first-order term, %", 100 * (1e9 * ours / own.D - 1))


def all_misfits() -> list[Misfit]:
    return [*ferric_sulfate(), *ferrous(), *ferric_hydrolysis(), *mercury(), *diffusion()]
