"""Species and phases whose charge and composition are stated, so that their names are only labels."""

import tomllib

import numpy as np
import pytest

import fastpitzer as fp
from fastpitzer.formats.loading import database_from_text
from fastpitzer.formats.toml.writer import write_toml_database

# One model with made-up numbers, twice: by formulas, and by labels.
FORMULAS = """
extends = "brine"
[species."Br-"]
[species."CaBr+"]
reaction = "Ca+2 + Br- = CaBr+"
log_k = 0.5
[species."MgBr6-4"]
reaction = "Mg+2 + 6 Br- = MgBr6-4"
log_k = -9
[phases.Salt]
reaction = "CaBr2:2H2O = Ca+2 + 2 Br- + 2 H2O"
log_k = -1
[[parameters]]
species = ["Mg+2", "Br-"]
beta0 = 0.4
beta1 = 1.7
cphi = 0.003
"""
LABELS = """
extends = "brine"
[species.NegIon]
charge = -1
composition = "Br"
[species."1:1 complex (aq)"]
charge = 1
composition = { Ca = 1, Br = 1 }
reaction = { "Ca++" = -1, NegIon = -1, "1:1 complex (aq)" = 1 }
log_k = 0.5
[species."MgNEG6(4-)"]
charge = -4
composition = "MgBr6"
reaction = "Mg++ + 6 NegIon = MgNEG6(4-)"
log_k = -9
[phases.Salt]
composition = "CaBr2:2H2O"
reaction = { "Ca++" = 1, NegIon = 2, H2O = 2 }
log_k = -1
[[parameters]]
species = ["Mg++", "NegIon"]
beta0 = 0.4
beta1 = 1.7
cphi = 0.003
"""
VARIABLES = ["molality", "ln_gamma", "water_activity", "element_total", "phase_amount", "charge_balance"]


def solved(database, ion):
    return fp.speciate(database, {"Mg+2": 1, ion: 2, "NaCl": 1}, phases={"Salt": "excess"}, variables=VARIABLES)


def test_labels_give_the_answers_of_formulas(write):
    expected, database = solved(write("a.toml", FORMULAS), "Br-"), fp.load_database(write("b.toml", LABELS))
    text = write_toml_database(database)
    assert tomllib.loads(text)["format"] == 3
    for found in (solved(database, "NegIon"), solved(database_from_text(text, "again"), "NegIon")):
        assert list(found.species.values[-3:]) == ["NegIon", "1:1 complex (aq)", "MgNEG6(4-)"]
        assert list(found.element.values) == list(expected.element.values)
        for name in VARIABLES:
            np.testing.assert_allclose(found[name], expected[name], rtol=1e-9, atol=1e-12)


def test_an_overlay_may_spell_a_label_either_way_and_keeps_what_it_is_made_of(write):
    overlay = '[species."MgNEG6-4"]\nreaction = "Mg+2 + 6 NegIon = MgNEG6-4"\nlog_k = -7'
    entry = fp.load_database(write("a.toml", LABELS), write("b.toml", overlay)).species["MgNEG6(4-)"]
    assert (entry.reaction.log_k.value, entry.charge, entry.atoms) == (-7, -4, {"Mg": 1, "Br": 6})


def test_a_charge_in_brackets_is_read_from_a_name(write):
    database = fp.load_database(write("a.toml", FORMULAS.replace("MgBr6-4", "MgBr6(4-)")))
    assert database.species["MgBr6-4"].charge == -4


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("charge = -1", "charge = -2", "does not balance"),
        ('composition = "MgBr6"', 'composition = "MgBr5"', "Br by"),
        ('composition = "CaBr2:2H2O"', "", "needs a composition"),
        ("Ca = 1, Br = 1", "Ca = 1, Br = -1", "positive numbers"),
        ('["Mg++", "NegIon"]', '["Cl-", "NegIon"]', "a cation and an anion"),
    ],
)
def test_what_is_stated_is_checked(write, old, new, cause):
    with pytest.raises(fp.InputError, match=cause):
        fp.load_database(write("a.toml", LABELS.replace(old, new)))
