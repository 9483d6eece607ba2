"""Twenty elements of sit.dat with every solid allowed and the pe solved for, on a grid, beside PhreeqcRM."""

import time
import warnings

import numpy as np
import xarray as xr
from measuring import PITZER_DAT, Comparison, cpu_seconds
from versus_phreeqcrm import amounts_in, new_peer

import fastpitzer as fp
from fastpitzer.chemistry.formula import key_elements

SIT_DAT = PITZER_DAT.with_name("sit.dat")
SALTS = {
    "KCl": 2e-3, "MgCl2": 5e-3, "Na2SO4": 0.01, "NaHCO3": 3e-3, "SiO2": 2e-4, "AlCl3": 1e-5, "FeCl2": 1e-3,
    "SrCl2": 2e-4, "BaCl2": 1e-6, "NaF": 1e-5, "H3PO4": 1e-6, "CsCl": 1e-7, "NiCl2": 1e-5, "UO2Cl2": 1e-6,
    "ThCl4": 1e-7, "AmCl3": 1e-7, "EuCl3": 1e-7,
}  # fmt: skip
_PEER_CELLS = 8


def grid() -> dict[str, np.ndarray | float]:
    salt, lime = np.meshgrid(np.geomspace(0.02, 2, 40), np.linspace(0.001, 0.03, 200), indexing="ij")
    return {**SALTS, "NaCl": salt, "Ca(OH)2": lime}


def compare_sit() -> Comparison:
    """Each cell of the peer starts from the solved state of its neighbour, at no cost."""
    with warnings.catch_warnings(action="ignore", category=fp.ModelWarning):
        database, salts = fp.load_database(SIT_DAT), grid()

    def solve() -> xr.Dataset:
        return fp.speciate(database, salts, allow="all", pe="solve", variables=["pH", "phase_amount"])

    ours, seconds = solve(), cpu_seconds(solve, 1)
    if failed := int((ours.status & 3 > 0).sum()):
        raise RuntimeError(f"{failed} cells failed")
    elements = sorted({element for salt in salts for element in key_elements(salt)})
    peer = new_peer(
        _PEER_CELLS, elements, dict.fromkeys(ours.phase.values, 0), ['-LA("H+")'], water_apart=True, database=SIT_DAT
    )
    components, rows, columns = list(peer.GetComponents()), np.arange(_PEER_CELLS) * 5, np.arange(_PEER_CELLS) * 25 + 10

    def amounts(shift: int) -> np.ndarray:
        own = {name: np.broadcast_to(each, ours.pH.shape)[rows, columns + shift] for name, each in salts.items()}
        return amounts_in(components, own, _PEER_CELLS, database.water_molar_mass).ravel()

    peer.SetSelectedOutputOn(True)
    peer.SetConcentrations(amounts(-1))
    peer.RunCells()
    peer.SetConcentrations(np.array(peer.GetConcentrations()) + amounts(0) - amounts(-1))
    start = time.process_time()
    peer.RunCells()
    their_rate = _PEER_CELLS / (time.process_time() - start)
    difference = np.abs(np.array(peer.GetSelectedOutput()) - ours.pH.values[rows, columns]).max()
    label = f"{len(elements)} elements of sit.dat and {ours.phase.size} solids, on a grid"
    return Comparison(label, "PhreeqcRM, from a neighbour", ours.pH.size / seconds, their_rate, float(difference))


if __name__ == "__main__":
    print(found := compare_sit(), f"{found.ratio:.0f} times")
