"""Writes data/millero_equations.csv: the smoothing equations of Millero and Pierrot (2007), tabulated.

The refits of `ferric-hydrolysis` are made to these equations, because the paper prints no measurements.
"""

from math import sqrt
from pathlib import Path

# By equation: what it defines, the medium, the ionic strengths that it covers, and log K* from kelvin and I
EQUATIONS = {
    22: (
        "FeOH+2",
        "NaClO4",
        0.1,
        6,
        lambda t, i: 5.269 - 2221 / t - 2.044 * sqrt(i) / (1 + 2.388 * sqrt(i)) + 0.02 * i,
    ),
    23: ("FeOH+2", "NaCl", 0.1, 6, lambda t, i: 2.40 - 1366 / t - 3.45 * sqrt(i) / (1 + 2.8 * sqrt(i)) - 0.237 * i),
    27: ("Fe(OH)2+", "NaCl", 0.01, 5, lambda t, i: -0.18 - 1996.5 / t + 1.45 * sqrt(i) - 0.56 * i),
    28: ("Fe(OH)3(s)", "NaCl", 0.01, 5, lambda t, i: -14.30 + 5251.6 / t + 0.87 * sqrt(i)),
    31: ("Fe(OH)3", "NaCl", 0.01, 5, lambda t, i: 0.53 - 4042 / t - 3.10 * sqrt(i) + 0.81 * i),
    32: ("Fe(OH)4-", "NaCl", 0.01, 5, lambda t, i: 5.26 - 7976 / t - 1.28 * sqrt(i)),
}
CELSIUS = range(0, 51, 10)
POINTS = 25


def main() -> None:
    lines = ["equation,defines,span,temperature [degC],NaCl,NaClO4,log_k_conditional"]
    spans = [(number, "wide", *entry) for number, entry in EQUATIONS.items()]
    spans.append((31, "dilute", *EQUATIONS[31][:3], 1, EQUATIONS[31][4]))
    for number, span, defines, medium, lowest, highest, log_k in spans:
        for celsius in CELSIUS:
            for k in range(POINTS):
                strength = round((sqrt(lowest) + (sqrt(highest) - sqrt(lowest)) * k / (POINTS - 1)) ** 2, 4)
                salts = f"{strength},0" if medium == "NaCl" else f"0,{strength}"
                lines.append(f"{number},{defines},{span},{celsius},{salts},{log_k(celsius + 273.15, strength):.4f}")
    (Path(__file__).parent.parent / "data" / "millero_equations.csv").write_text("\n".join([*lines, ""]))


if __name__ == "__main__":
    main()
