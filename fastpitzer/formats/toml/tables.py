"""The keys of each table of a TOML database, and their types."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool

from ... import limits
from ...schema import Number, Positive, Table

FORMAT = 4
FROM_STANDARD_STATES = "standard_states"
OF_WATER = "bradley-pitzer"

Status = Literal["published", "derived", "refit", "estimate"]


class FileTable(Table):
    format: int = 1
    title: str = ""
    extends: str | list[str] = []
    conventions: dict[str, object] = {}
    a_phi: dict[str, object] | None = None
    b_dot: dict[str, object] | None = None
    sources: dict[str, object] = {}
    elements: dict[str, Number] = {}
    species: dict[str, object] = {}
    phases: dict[str, object] = {}
    sorbed: dict[str, object] = {}
    standard_states: dict[str, object] = {}
    parameters: list[object] = []
    covariance: list[object] = []
    gas_pairs: list[object] = []
    rates: dict[str, object] = {}
    rate_parameters: dict[Literal["pk", "svd", "hermanska"], dict[str, list[Number]]] = {}


class ConventionsTable(Table):
    activity_model: Literal["pitzer", "ion-association", "sit"] | None = None
    etheta: StrictBool | None = None
    scale: Literal["none", "macinnes", "nbs"] | None = None
    phreeqc_pressure: StrictBool | None = None
    pressure_corrections: StrictBool | None = None


class SourceTable(Table):
    citation: str
    range: dict[str, object] = {}
    status: Status = "published"
    note: str = ""


class EntryTable(Table):
    source: str | None = None
    range: dict[str, object] = {}
    status: Status | None = None
    note: str | None = None


class DebyeHuckelTable(EntryTable):
    function: object


class BDotTable(EntryTable):
    temperature: list[Positive]
    a: list[Positive]
    b: list[Positive]
    b_dot: list[Number]
    co2: list[Number]


class GammaTable(Table):
    form: Literal["davies", "wateq", "b-dot", "b-dot-co2"]
    ion_size: Number = 0.0
    linear: Number = 0.0


class RateTable(EntryTable):
    basic: str


class ReactingTable(EntryTable):
    reaction: object = None
    log_k: object = None
    ln_k: object = None
    check: StrictBool = True


class SpeciesTable(ReactingTable):
    volume: list[Number] = []
    millero_volume: list[Number] = []
    volume_is_borrowed: StrictBool = False
    gamma: dict[str, object] | None = None
    valence_master: StrictBool = False
    counts_as: dict[str, Number] = {}
    alkalinity: Number | None = None
    weighed_as: str | Positive | None = None
    charge: Annotated[Number, Field(ge=-limits.CHARGE, le=limits.CHARGE)] | None = None
    composition: object = None
    auxiliary: StrictBool = False


class SorbedTable(ReactingTable):
    gamma: dict[str, object] | None = None
    site_of: Literal["exchanger", "surface"] | None = None


class PhaseTable(ReactingTable):
    volume: Number = 0.0
    gas: StrictBool | None = None
    critical_temperature: Positive | None = None
    critical_pressure: Positive | None = None
    acentric_factor: Number = 0.0
    composition: object = None


class GasPairTable(Table):
    gases: Annotated[list[str], Field(min_length=2, max_length=2)]
    k: Number


class StandardStateTable(EntryTable):
    gibbs: Number
    entropy: Number | None = None
    heat_capacity: object = 0


class InteractionTable(EntryTable):
    species: list[str]
    check: StrictBool = True


class CovarianceTable(Table):
    names: list[str]
    matrix: list[list[Number]]
