"""Small recipes that several tests share."""

SMOOTH = {
    "title": "NaCl and MgCl2 at 25 °C and above",
    "database": "brine",
    "axes": {
        "temperature": {"start": 25, "stop": 90, "num": 6, "units": "degC"},
        "ionic_strength": {"start": 0.01, "stop": 6, "num": 24, "spacing": "log"},
        "y": [1, 0.8, 0.5, 0.25, 0.1, 0],
    },
    "solution": {"medium": {"NaCl": "1 - y", "MgCl2": "y / 3"}, "add": {"NaHCO3": 1e-3}},
}
# Its cells are invalid at m < 0, and outside the stated range above 25 °C.
PATCHY = {
    "database": "ferric-sulfate",
    "axes": {"m": [-1, 0, 0.5, 1, 2], "temperature": [298.15, 310], "acid": [0.5]},
    "solution": {"add": {"Fe2(SO4)3": "m", "H2SO4": "acid"}},
}
MINERALS = {
    "database": "brine",
    "axes": {"temperature": {"start": 25, "stop": 75, "num": 6, "units": "degC"}, "salt": [0, 2, 4, 6, 7, 8]},
    "solution": {
        "add": {"NaCl": "salt", "CaSO4": 0.1, "NaHCO3": 1e-3},
        "phases": {"Halite": 0, "Gypsum": 0, "Anhydrite": 0},
    },
}


def with_output(recipe, **output):
    return recipe | {"output": output}


ONE_AXIS = {
    "database": "brine",
    "axes": {"m": {"start": 0.1, "stop": 5, "num": 100}},
    "solution": {"add": {"NaCl": "m"}},
}
