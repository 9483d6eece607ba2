"""A small data0 file with made-up numbers, in either layout and any temperature form."""

import math

import numpy as np

RULE = "+" + "-" * 68
CELSIUS = (0, 25, 60, 100, 150, 200, 250, 300)
WEIGHTS = {"O": 15.9994, "Na": 22.98977, "Ca": 40.078, "Cl": 35.4527, "H": 1.00794, "S": 32.066, "C": 12.011}
WEIGHTS |= {"Fe": 55.847, "Null-": 1e-38}


def curve(value, slope, known=range(8)):
    """Not a polynomial, so that the two ranges differ."""
    return [value + slope * math.log((t + 273.15) / 298.15) * 4 if k in known else None for k, t in enumerate(CELSIUS)]


# name: charge, composition, dissociation, log K
BASIS = {
    "H2O": (0, "H 2 O 1"),
    "Na+": (1, "Na 1"),
    "Ca++": (2, "Ca 1"),
    "Cl-": (-1, "Cl 1"),
    "H+": (1, "H 1"),
    "SO4--": (-2, "S 1 O 4"),
    "HCO3-": (-1, "H 1 C 1 O 3"),
    "Fe++": (2, "Fe 1"),
    "NegIon": (-1, "Null- 1"),
    "O2(g)": (0, "O 2"),
}
AUXILIARY = {
    "O2(aq)": (0, "O 2", "O2(g) 1", curve(2.9, 0.1)),
    "H2(aq)": (0, "H 2", "O2(g) -0.5 H2O 1", curve(44.7, -11)),
    "Fe+++": (3, "Fe 1", "H2O -0.5 O2(g) 0.25 Fe++ 1 H+ 1", curve(-7.8, 3.9)),
    "OH-": (-1, "O 1 H 1", "H+ -1 H2O 1", curve(14, -1.7)),
    "Oxalate--": (-2, "C 2 O 4", "O2(g) -0.5 H2O -1 HCO3- 2", curve(0, 0, [])),
}
AQUEOUS = {
    "CO2(aq)": (0, "C 1 O 2", "H2O -1 H+ 1 HCO3- 1", curve(-6.3, -0.2)),
    "CO3--": (-2, "C 1 O 3", "H+ -1 HCO3- 1", curve(10.3, -0.2)),
    "CaOxalate(aq)": (0, "Ca 1 C 2 O 4", "Ca++ 1 Oxalate-- 1", curve(-2.5, -0.3, [0, 1, 2, 3])),
    "CaSO4(aq)": (0, "Ca 1 S 1 O 4", "Ca++ 1 SO4-- 1", curve(-1.5, 0, [1])),
    "FeOH++": (2, "Fe 1 O 1 H 1", "H+ -1 Fe+++ 1 H2O 1", curve(2.2, -1, [1, 2, 4, 5])),
    "Fe(SO4)4(5-)": (-5, "Fe 1 S 4 O 16", "Fe+++ 1 SO4-- 4", curve(11, -0.5)),
}
SOLIDS = {
    "Rock Salt": (27.0, "Na 1 Cl 1", "Na+ 1 Cl- 1", curve(1.6, 0.1)),
    "CaSO4": (46.0, "Ca 1 S 1 O 4", "Ca++ 1 SO4-- 1", curve(-4.3, -1.1)),
    "2[CaOxalate.1/2H2O]": (0.0, "Ca 2 C 4 O 9 H 2", "Ca++ 2 Oxalate-- 2 H2O 1", curve(-16, 0, [1])),
    "FeO1.5": (15.0, "Fe 1 O 1.5", "FeO1.5 -2 H+ -4 Fe++ 2 O2(g) 0.5 H2O 2", curve(-15, 1.5)),
}
GASES = {
    "CO2(g)": (0.0, "C 1 O 2", "H2O -1 H+ 1 HCO3- 1", curve(-7.8, -0.6)),
    "O2(g)": (0.0, "O 2", "O2(g) -1 O2(g) 1", curve(0, 0)),
}
CHARGES = {name: entry[0] for name, entry in (BASIS | AUXILIARY | AQUEOUS).items()}
# beta0, beta1, beta2, C_phi, and the alphas unless they are left to the defaults
PAIRS = {
    "Na+ Cl-": (0.08, 0.27, 0.0, 0.001, (2.0, 12.0)),
    "Na+ SO4--": (0.02, 1.1, 0.3, 0.005, None),
    "Ca++ Cl-": (0.31, 1.6, -0.2, -0.0004, (1.7, 0.0)),
    "Ca++ SO4--": (0.2, 3.2, -5.0, 0.0, None),
    # EQ3NR overruns an array unless some salt states the zero alphas of neutral pairs, and each default.
    "Na+ NegIon": (0.1, 0.3, 0.0, 0.004, (0.0, 0.0)),
    "Na+ HCO3-": (0.03, 0.04, 0.0, 0.0, (2.0, 0.0)),
    "Fe++ SO4--": (0.25, 3.1, -4.0, 0.02, (1.4, 12.0)),
    "H+ Cl-": (0.18, 0.29, 0.0, 0.001, (2.0, 12.0)),
    "Fe+++ SO4--": (0.5, 7.0, -9.0, 0.01, (1.4, 50.0)),
    "Na+ Oxalate--": (-0.2, 1.7, 0.0, 0.1, (2.0, 12.0)),
}
THETA = {"Na+ Ca++": 0.07, "Cl- SO4--": 0.02, "Cl- NegIon": -0.03}
WITH_IONS = {"CO2(aq) Na+": 0.1, "CO2(aq) Cl-": -0.005}
WITH_ITSELF = {"CO2(aq)": -0.02, "CaOxalate(aq)": 0.05}
WITH_NEUTRAL = {"CO2(aq) CaOxalate(aq)": 0.3}
LAMBDA = WITH_IONS | {f"{name} {name}": value for name, value in WITH_ITSELF.items()} | WITH_NEUTRAL
PSI = {"Na+ Ca++ Cl-": -0.007, "Na+ Ca++ SO4--": -0.05, "Cl- SO4-- Na+": 0.002, "Cl- NegIon Na+": 0.01}
ZETA = {"CO2(aq) Na+ Cl-": -0.006}
THREE_NEUTRALS = "CO2(aq) CO2(aq) CaOxalate(aq)"
# The coefficients of a parameter whose value is 1 at 25 °C, or nearly
FORMS = {
    "TAYLOR": [1, 2e-3, -1e-5],
    "LIVERMORE": [1, 90, 0.4, -1e-3, 1.5e-6],
    "TEQUIL": [-0.5, -1e-3, 30, 0.25, 0.6, 1.5e-6, 20, 2],
}


def grid(values, no_data):
    fields = [f"{no_data:>10}" if value is None else f"{value:10.4f}" for value in values]
    return [" " * 5 + "".join(fields[start : start + 4]) for start in (0, 4)]


def _substance(name, number, composition, reaction=None, log_k=None, *, is_solute, no_data):
    stated = f"     charge  = {number:5.1f}" if is_solute else f"     V0PrTr  = {number:9.3f} cm**3/mol"
    words = composition.split()
    elements = [f"{float(size):8.4f} {element:8}" for element, size in zip(words[::2], words[1::2], strict=True)]
    lines = [name, stated, "****", f"    {len(elements):2} element(s):"]
    lines += [(" " * 4 + (" " * 5).join(elements[k : k + 3])).rstrip() for k in range(0, len(elements), 3)]
    if reaction:
        words = reaction.split()
        words = words if words[0] == name else [name, -1, *words]
        terms = [f" {float(size):10.4f}  {each:24}" for each, size in zip(words[::2], words[1::2], strict=True)]
        lines += ["****", f"    {len(terms):2} species in reaction:"]
        lines += ["".join(terms[k : k + 2]).rstrip() for k in range(0, len(terms), 2)]
        lines += ["**** logK grid:", *grid(log_k, no_data), "* Source: made up"]
    return [*lines, RULE]


def _names(names):
    return "".join(f"{name:26}" for name in names.split()).rstrip()


def _old_layout(etheta, mu):
    def slopes(first, second, value):
        return f"{first:>10} = {value * 2e-3:10.3E}{second:>10} = {value * -1e-5:10.3E}"

    lines = ["single-salt parameters", RULE]
    for names, (*betas, cphi, alphas) in (PAIRS | {k: (v, 0, 0, 0, None) for k, v in LAMBDA.items()}).items():
        first, second = (CHARGES[name] for name in names.split())
        alphas = alphas or (1.4, 12.0)
        lines += [_names(names), f"{first:3}{second:14}"]
        lines.append("  " + "".join(f"{f'beta{k}':>8} = {beta:9.5f}" for k, beta in enumerate(betas)))
        lines += [f"{'alpha1':>31} = {alphas[0]:5.1f}{'alpha2':>13} = {alphas[1]:5.1f}", f"{'cphi':>10} = {cphi:8.5f}"]
        lines += ["    source = made up", *(slopes(f"db{k}/dt", f"d2b{k}/dt2", beta) for k, beta in enumerate(betas))]
        lines += [slopes("dc/dt", "d2c/dt2", cphi), "    source =", RULE]
    lines += ["mixture term parameters", f"E-theta flag = {'on' if etheta else 'off'}", RULE]
    for names, psi in (PSI | ZETA | {THREE_NEUTRALS: mu}).items():
        theta = THETA.get(names.rsplit(" ", 1)[0], 0.0)
        lines += [_names(names), f"{'theta':>10} = {theta:8.5f}{'psi':>10} = {psi:8.5f}", "    source = made up"]
        lines += [slopes("dth/dt", "d2th/dt2", theta), slopes("dpsi/dt", "d2ps/dt2", psi), "    source =", RULE]
    return lines


def _new_layout(form, mu):
    def function(label, value):
        return [f"  {label}", *(f"    a{k + 1} = {value * size:.8E}" for k, size in enumerate(FORMS[form]))]

    def group(heading, label, entries):
        blocks = ([_names(names), *function(label, value), RULE] for names, value in entries.items())
        return [heading, RULE, *(line for block in blocks for line in block)]

    lines = ["ca combinations: beta(n)(ca) and Cphi(ca) [optional: alpha(n)(ca)]", RULE]
    for names, (*betas, cphi, alphas) in PAIRS.items():
        lines += [_names(names), *(f"  alpha({k + 1}) = {alpha}" for k, alpha in enumerate(alphas or ()))]
        lines += [line for k, beta in enumerate(betas) for line in function(f"beta({k})", beta)]
        lines += [*function("Cphi:", cphi), "* Source: made up", RULE]
    lines += group("cc' and aa' combinations: theta(cc') and theta(aa')", "theta:", THETA)
    lines += group("nc and na combinations: lambda(nc) and lambda(na)", "lambda:", WITH_IONS)
    lines += ["nn combinations: lambda(nn) and mu(nnn)", RULE]
    for name, value in WITH_ITSELF.items():
        lines += [name, *function("lambda:", value), *function("mu:", 0), RULE]
    lines += group("nn' combinations: lambda(nn')", "lambda:", WITH_NEUTRAL)
    lines += group("cc'a and aa'c combinations: psi(cc'a) and psi(aa'c)", "psi:", PSI)
    lines += group("nca combinations: zeta(nca)", "zeta:", ZETA)
    return lines + group("nnn' combinations: mu(nnn')", "mu:", {THREE_NEUTRALS: mu})


def data0(form="LIVERMORE", etheta=True, mu=0.0):
    """The form OLD is the old layout, which also marks missing values with 500."""
    no_data = "500.0000" if form == "OLD" else "No_Data"
    lines = ["data0.tst.R1", "Made-up numbers, for tests"]
    if form != "OLD":
        lines += ["PITZER DATA BLOCK ORG.= NEW", f"NO. OF PITZER TEMP FUNC TERMS= {len(FORMS[form])}"]
        lines += [f"PITZER TEMP FUNCTION= {form}"] * (form != "TAYLOR")
    lines += [RULE, "Miscellaneous parameters", RULE, "Temperature limits (degC)", "         0.0000  190.0000"]
    grids = {"temperatures": CELSIUS, "pressures": [1.0132] * 4 + [4.76, 15.5, 39.7, 85.8]}
    grids["debye huckel aphi"] = 0.377 * np.exp(np.array(CELSIUS) ** 1.3 / 2000)
    grids["log k for eh reaction"] = curve(-83.1, 18)
    lines += [line for label, values in grids.items() for line in (label, *grid(values, no_data))]
    lines += [RULE, *(_old_layout(etheta, mu) if form == "OLD" else _new_layout(form, mu))]
    lines += [
        "elements",
        RULE,
        *(f"{name:8}{weight:10.5f}" if weight > 1 else f"{name:8}    1.e-38" for name, weight in WEIGHTS.items()),
        RULE,
    ]
    solutes = {"basis species": BASIS, "auxiliary basis species": AUXILIARY, "aqueous species": AQUEOUS}
    for heading, entries in (
        solutes | {"solids": SOLIDS, "liquids": {}, "gases": GASES, "solid solutions": {}}
    ).items():
        lines += [heading, RULE]
        for name, entry in entries.items():
            lines += _substance(name, *entry, is_solute=heading in solutes, no_data=no_data)
    return "\n".join([*lines, "references", RULE, "stop.", ""])
