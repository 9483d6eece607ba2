"""The blocks RATES, CALCULATE_VALUES and RATE_PARAMETERS, read and written. A program stays text here."""

from collections.abc import Iterator, Sequence

from ...chemistry.database import Database
from ...chemistry.records import CALCULATED, Provenance, Rate
from ...errors import InputError, at
from .lines import Line, leading_numbers

TABLE_KEYWORD = "rate_parameters_"
PROGRAM_KEYWORDS = {"rates": "", "calculate_values": CALCULATED}  # with what their names begin


def read_programs(keyword: str, lines: Sequence[Line], provenance: Provenance) -> dict[str, Rate]:
    """A line that starts with no number, and stands outside -start and -end, names the next program."""
    programs: dict[str, list[str]] = {}
    current: list[str] = []
    is_open = False
    for line in lines:
        word = line.text.split()[0]
        if len(word) > 1 and word.lower() in ("-start"[: len(word)], "-end"[: len(word)]):
            is_open = word[1] in "sS"
        elif is_open or word[0].isdigit():
            current.append(line.text)
        else:
            current = programs[PROGRAM_KEYWORDS[keyword] + word] = []
    return {name.casefold(): Rate(name, provenance, "\n".join(text)) for name, text in programs.items()}


def read_rate_parameters(keyword: str, lines: Sequence[Line]) -> dict[tuple[str, str], tuple[float, ...]]:
    rows = {}
    for line in lines:
        name, *words = line.text.split()
        with at(line):
            rows[keyword.removeprefix(TABLE_KEYWORD), name.casefold()] = tuple(leading_numbers(" ".join(words))[0])
    return rows


def write_rates(database: Database) -> Iterator[tuple[str, list[str]]]:
    """Each keyword with its lines."""
    rates, values = list[str](), list[str]()
    for rate in database.rates.values():
        program = [line.strip() for line in rate.basic.splitlines() if line.strip()]
        if len(rate.name.split()) != 1 or not all(line[0].isdigit() and ";" not in line for line in program):
            raise InputError(
                f"PHREEQC cannot hold the rate {rate.name}: its name is no one word, or a line has no number"
            )
        lines = values if rate.name.startswith(CALCULATED) else rates
        lines += [rate.name.removeprefix(CALCULATED), "    -start", *(f"    {line}" for line in program), "    -end"]
    yield "RATES", rates
    yield "CALCULATE_VALUES", values
    for table in dict.fromkeys(table for table, _ in database.rate_parameters):
        rows = {name: row for (own, name), row in database.rate_parameters.items() if own == table}
        yield (TABLE_KEYWORD + table).upper(), [" ".join([name, *map(repr, row)]) for name, row in rows.items()]
