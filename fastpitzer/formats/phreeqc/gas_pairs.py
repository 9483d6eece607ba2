"""The interactions of gases with water vapour that PHREEQC assumes where a database states none."""

from collections.abc import Collection

_WITH_VAPOUR = {
    **dict.fromkeys(["CO2(g)", "H2S(g)", "H2Sg(g)"], 0.19),
    **dict.fromkeys(["CH4(g)", "Mtg(g)", "Methane(g)", "N2(g)", "Ntg(g)", "Ethane(g)"], 0.49),
    "Propane(g)": 0.55,
}
_VAPOUR = "H2O(g)"


def assumed_pairs(phases: Collection[str]) -> dict[tuple[str, str], float]:
    present = {gas: k for gas, k in _WITH_VAPOUR.items() if gas in phases and _VAPOUR in phases}
    return {(min(gas, _VAPOUR), max(gas, _VAPOUR)): k for gas, k in present.items()}
