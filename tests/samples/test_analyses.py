"""Laboratory tables as they are saved. PHREEQC gives the expected values."""

import shlex

import numpy as np
import pytest

from tests.peers.phreeqc import PITZER, Phreeqc

PHASES = ["Calcite", "Gypsum", "Halite"]
SPECIES = ["Na+", "K+", "Mg+2", "Ca+2", "Cl-", "SO4-2", "HCO3-", "CO2"]
QUANTITIES = [*(f'MOL("{name}")' for name in SPECIES), *(f'SI("{name}")' for name in PHASES), "PERCENT_ERROR"]
GRAMS_PER_EQUIVALENT = {"Na": 22.99, "K": 39.1, "Mg": 12.15, "Ca": 20.04, "Cl": 35.45, "SO4": 48.03, "Alkalinity": 50}


def random_analyses(count, unit):
    random = np.random.default_rng(3)
    shares = {"Na": 1, "K": 0.03, "Mg": 0.1, "Ca": 0.08, "Cl": 1.15, "SO4": 0.05}
    strength = 10 ** random.uniform(0, 3.5, count)
    columns = {name: strength * share * random.uniform(0.85, 1.15, count) for name, share in shares.items()}
    columns["Alkalinity"] = 10 ** random.uniform(-0.3, 1.3, count)
    if unit != "meq/L":
        columns = {name: values * GRAMS_PER_EQUIVALENT[name] for name, values in columns.items()}
    return columns, random.uniform(5.5, 9, count), random.uniform(5, 80, count)


def as_phreeqc(columns, k, unit, charge=None):
    """It takes equivalents for the alkalinity alone."""
    per_mole = dict.fromkeys(["Mg", "Ca", "SO4"], 2) if unit == "meq/L" else {}
    lines = [
        f"{name.replace('SO4', 'S(6)')} {values[k] / per_mole.get(name, 1)}{' charge' * (name == charge)}"
        for name, values in columns.items()
    ]
    return f"units {unit.replace('meq', 'mmol')}\ndensity 1 calculate\n" + "\n".join(lines)


@pytest.mark.parametrize(("unit", "balance"), [("mg/L", None), ("ppm", None), ("meq/L", None), ("mg/L", "Cl")])
def test_random_analyses_with_alkalinity(speciate, unit, balance):
    columns, pH, celsius = random_analyses(60, unit)
    table = np.column_stack([pH, celsius, *columns.values()])
    text = ",".join(["pH", "TempC", *columns]) + "\n" + "\n".join(",".join(map(str, row)) for row in table)
    options = ["--units", unit, "--phases", ",".join(PHASES), *["--balance", balance] * bool(balance)]
    rows, peer = speciate(text, *options, database=PITZER), Phreeqc(PITZER)
    expected = np.array(
        [
            peer.run(f"SOLUTION\npH {pH[k]}\ntemp {celsius[k]}\n{as_phreeqc(columns, k, unit, balance)}", QUANTITIES)
            for k in range(len(pH))
        ]
    )
    known = np.isfinite(expected[:, 0])
    assert known.mean() > 0.8 and (rows.status[known] == 0).all()
    rows, expected = rows[known], expected[known]
    assert rows[[f"molality({name})" for name in SPECIES]].values == pytest.approx(expected[:, :8], rel=1e-3)
    assert rows[[f"saturation_index({name})" for name in PHASES]].values == pytest.approx(expected[:, 8:11], abs=1e-3)
    assert rows.charge_error.values == pytest.approx(expected[:, 11], abs=0.01)


@pytest.fixture(scope="module")
def brine():
    text = "pH 5.8\ntemp 40\nNa 30000\nK 500\nCa 4000\nCl 53000\nS(6) 900\nFe 20\nSi 22\nAlkalinity 500"
    return Phreeqc(PITZER).run(f"SOLUTION\nunits mg/L\ndensity 1.05\n{text}", [*QUANTITIES[8:11], 'MOL("Fe+2")'])


NUMBERS = "30000,500,4000,53000,900,20,22"
BARE = f"id,pH,tempC,SG,Na,K,Ca,Cl,SO4,Fe,SiO2,Alk\nA,5.8,40,1.05,{NUMBERS},500\n"
LONG = {"pH": "5.8,None", "Temperature": "40,deg C", "Density": "1.05,g/mL", "Sodium": "30,g/L", "Silica": "22,mg/l"}
LONG |= {"Potassium": "500,mg/L", "Calcium": "4000,mg/L", "Chloride": "53000,mg/L", "Sulfate": "900,mg/L"}
LONG |= {"Iron dissolved": "20000,ug/L", "Total alkalinity": "500,mg/L CaCO3"}
SAVED = {
    "bare": (BARE, "--units", "mg/L"),
    "a column of units": (BARE.replace("id,", "Units,").replace("\nA,", "\nmg/L,"),),
    "lower case": (
        "ph,temp_c,density,na_mg_l,k_mg_l,ca_mg_l,cl_mg_l,so4_mg_l,fe_mg_l,sio2_mg_l,alk_mg_l_as_caco3\n"
        f"5.8,40,1050,{NUMBERS},500",
    ),
    "lower case and bare": (BARE.lower(), "--units", "mg/L"),
    "oil field": (
        "ID,X,Y,NO,SI,EC,TDS,PH,TEMP,SPGRAV,KNa,K,Ca,Cl,SO4,FeTot,SiO2,HCO3,Na,S,FeII,SO3,PHT,SPGRAVT\n"
        f"1,2,3,4,0.3,90,88000,5.8,104,1.05,{NUMBERS},609.6,,40,,3,77,60",
        *("--units", "mg/L", "--carbonate", "alkalinity", "--column", "KNa=Na", "--column", "TEMP=degF"),
    ),
    "odd headings": (
        "pH (std units),T°C,Specific gravity,Sodium (Na),K,Ca [mg/L as CaCO3],Cl,S6,FeII,SiO2 [mg SiO2/L],"
        "HCO3 [mg/L as CaCO3]\n" + f"5.8,40,1.05,{NUMBERS},500".replace(",4000,", ",9989.1,"),
        *("--units", "mg/L"),
    ),
    "options for what is missing": (
        BARE.replace("5.8,40,1.05", ",,"),
        *("--units", "mg/L", "--ph", "5.8", "--temperature", "40degC", "--density", "1.05"),
    ),
    "long": (
        "result id,sample,method,parameter,value,unit\n"
        + "".join(f"{k},A,m{k},{name},{value}\n" for k, (name, value) in enumerate(LONG.items())),
    ),
    "transposed": ("Brines\nparameter,B,unit\n".replace("B,unit", "unit,B") + "".join(
        f"{name},{value.split(',')[1].replace('None', '-')},{value.split(',')[0]}\n" for name, value in LONG.items()
    ),),
}  # fmt: skip


@pytest.mark.parametrize("how", SAVED)
def test_one_brine_however_it_is_saved(speciate, brine, how):
    rows = speciate(*SAVED[how], "--phases", "all", database=PITZER)
    assert rows[[f"saturation_index({name})" for name in PHASES]].values[0] == pytest.approx(brine[:3], abs=1e-3)
    assert rows["molality(Fe+2)"].tolist() == pytest.approx([brine[3]], rel=1e-3)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("pH,Na [mg/kg],Cl [mg/kg]\n7,103500,159600", [], "mg/kgs"),
        ("pH,Na [mg/L],HCO3 [mg/L]\n5.8,230,610", [], "--carbonate alkalinity"),
        ("pH,Na [mg/L],Cl [mg/L]\n7,100,500\n7,100,154\n7,500,100", [], "2 rows have a charge error beyond 10%"),
        ("Na [mg/L],Cl [mg/L]\n100,154", [], "no pH column"),
        ("TEMP,NaCl\n240,1", [], "ambiguous"),
        ("pH,NaCl\n7,1\n,1", [], "--ph compute"),
        ("Na [mg/L],Cl\n100,0.1", [], "Cl: no unit"),
        ("NaCl,KCl\n1,n.d.", ["--below-detection", "half"], "read as 0"),
        ("Na [meq/L],Cl [meq/L],NO3 [mg/L],Li [meq/L]\n4,4,62.004,1", [], "lacks NO3, Li, so their columns are not"),
        ("Na [meq/L],Cl [meq/L],NO3 [mg/L],Li [meq/L]\n4,4,62.004,1", [], "carry 20.0% of the charge"),
        ("sample,parameter,value\nA,NaCl,1\nA,NaCl,2\nB,NaCl,1", [], "'1 and 2' is not a number"),
        ("pH,NaCl,Alkalinity [meq/kg]\n12,1,1", [], "alkalinity is less than"),
    ],
)
def test_what_is_in_doubt_is_said(speciate, content, options, message):
    assert message in speciate(content, *options).attrs["messages"]


def test_the_temperature_of_a_reading_is_not_that_reading(speciate):
    assert speciate("PHT,SPGRAVT,NaCl\n25,60,1").pH[0] == pytest.approx(7, abs=0.2)


def test_what_is_not_in_doubt_gets_no_warning(speciate):
    rows = speciate("ID,X,Y,TDS [mg/L],EC,pH,Na [mg/kg],HCO3 [mg/kg]\n1,2,3,4,5,8.2,23,61")
    assert "warning" not in rows.attrs["messages"]


def test_a_mass_per_kg_can_be_per_kg_of_solution(speciate):
    expected = 103.5 / 22.9898 / (1 - 0.1035 - 0.1596)
    for header, options in [("ppm", []), ("mg/kgs", []), ("mg/kg", ["--units", "mg/kgs"])]:
        rows = speciate(f"Na [{header}],Cl [wt%]\n103500,15.96", *options)
        assert rows["molality(Na+)"][0] == pytest.approx(expected, rel=1e-5)


def test_each_row_has_its_own_unit(speciate):
    rows = speciate("unit,NaCl\nmmol/kg,5\nmol/kg,2\nfurlongs,1\n,1")
    assert rows["molality(Na+)"][:2].tolist() == [0.005, 2] and rows.status.tolist() == [0, 0, 2, 2]
    assert speciate("unit,NaCl\nZechstein,2")["molality(Na+)"][0] == 2


def test_marks_for_what_was_not_detected(speciate):
    rows = speciate(
        "NaCl,KCl\n" + "".join(f"1,{mark}\n" for mark in ["n.d.", "ND", "BDL", "<MDL", "<PQL"]),
        "--below-detection",
        "zero",
    )
    assert (rows["molality(K+)"] == 0).all() and rows.KCl.tolist()[:2] == ["n.d.", "ND"]


def test_the_ion_that_is_short_balances_each_row(speciate):
    text = "pH,Na,Mg,Cl,SO4,Alkalinity\n7,1,0.1,0.5,0.01,0.001\n7,0.1,0.4,0.2,0.5,0\n,1,0,0.9,0,0.002"
    rows = speciate(text, "--balance", "auto", "--ph", "compute", "-v", "total,charge_error")
    assert rows.balanced_with.tolist() == ["Cl-", "Mg+2", "Cl-"] and (rows.charge_error.abs() < 1e-6).all()
    assert rows["total(Cl-)"].tolist() == pytest.approx([1.179, 0.2, 0.998])
    assert rows["total(Mg+2)"].tolist() == pytest.approx([0.1, 0.55, 0], abs=1e-5)


NACL = "Na [mg/L],Cl [mg/L]"


def test_a_row_of_data_that_spells_elements_is_not_the_header(speciate):
    rows = speciate("site,area,pH,Na,Cl\nK,B,NA,NA,NA\ns1,x,7,23,35\nP,S,NA,NA,NA\n", "--units", "mg/L")
    assert rows.site.tolist() == ["K", "s1", "P"] and rows.status.tolist() == [2, 0, 2]


@pytest.mark.parametrize("mark", ["n/a", "-", "—", "NA", "n. a.", "#N/A", "#DIV/0!", "k.A.", "нет", "NULL", "-9999"])
def test_a_mark_for_no_value_is_an_empty_cell(speciate, mark):
    text = f"TempC,pH,{NACL},K [mg/L]\n,7,23,35,\n@,7,23,35,@\n,,23,35,\n20,@,23,35,0\n".replace("@", mark)
    assert "--empty zero" in speciate(text).reason[1]
    rows = speciate(text, "--empty", "zero", "--ph", "compute", "--temperature", "20degC")
    assert not rows.status.any() and rows["molality(H+)"][1::2].tolist() == pytest.approx(
        rows["molality(H+)"][::2].tolist()
    )


def test_a_row_without_an_analysis_is_not_pure_water(speciate):
    rows = speciate(f"well,pH,{NACL}\na,7,23,35\nb,7,,n/a\nc,7,0,\n", "--empty", "zero")
    assert rows.status.tolist() == [0, 2, 0] and "no analysis" in rows.reason[1]


@pytest.mark.parametrize(
    ("component", "headings"),
    [
        ("SO4-2", ["SO4=", "SO42-", "SO4 2-", "SO4^2-", "SO4(2-)", "SO4--", "so4--", "SO4-", "Sulfatos", "Solfati"]),
        ("Br-", ["Br(-)", "Br (-)", "Br -", "BR-", "Bromid"]),
        ("Ca+2", ["Ca++", "Ca 2+", "Ca(++)", "Ca (2+)", "CA2+", "Ca²⁺", "Ca+", "Cálcio", "Кальций"]),
        ("CO3-2", ["HCO3-", "HCO3 -", "CO32-", "CO3=", "Hydrogencarbonat", "Bicarbonates"]),
    ],
)
@pytest.mark.slow
def test_ions_as_laboratories_write_them(speciate, component, headings):
    for heading in headings:
        rows = speciate(f"pH,{heading} [mmol/kg]\n7,2\n", "-v", "total", database=PITZER)
        assert rows[f"total({component})"][0] == pytest.approx(0.002), heading


def test_what_is_lacking_is_named_rightly(speciate):
    messages = speciate("NaCl,NO3-,NH4+,NO2-N,PO43-,Fe3+,Cl(free)\n1,1,1,1,1,1,1", "--units", "mg/L", database=PITZER)
    assert "lacks NO3, NH4, NO2, PO4, Fe+3, so" in messages.attrs["messages"]


PORTAL = """Location_Identifier,Activity_StartDate,Result_ResultDetectionCondition,Result_Characteristic,\
Result_MethodSpeciation,Result_SampleFraction,Result_MeasureIdentifier,Result_Measure,Result_MeasureUnit,\
DetectionLimit_MeasureA,DetectionLimit_MeasureUnitA,LabInfo_Name
A,2020-05-04,,Sodium,,Unfiltered,1,99,mmol/kg,,,one
A,2020-05-04,,Sodium,,Filtered field and/or lab,2,10,mmol/kg,,,two
A,2020-05-04,,Sodium,,Suspended,3,7,mmol/kg,,,two
A,2020-05-04,,Sodium,,,4,7,tons/day,,,
A,2020-05-04,,Sulfate,as S,Filtered field and/or lab,5,32.064,mg/kg,,,two
A,2020-05-04,Not Detected,Potassium,,Filtered field and/or lab,6,,,4,mmol/kg,two
A,2020-05-04,,"Temperature, air",,,7,30,deg C,,,
A,2020-05-04,,pH,,Unfiltered,8,7.4,standard units,,,
A,2020-05-04,,pH,,Unfiltered,9,7.9,standard units,,,one
"""


def test_the_layout_of_the_water_quality_portal(speciate):
    rows = speciate(PORTAL, "--below-detection", "half", "--repeated", "first", "-v", "element_total,molality")
    assert rows[[f"element_total({name})" for name in ("Na", "S", "K")]].values.tolist() == [
        pytest.approx([0.01, 1e-3, 2e-3])
    ]
    assert -np.log10(rows["molality(H+)"][0]) == pytest.approx(7.4, abs=0.1)


def test_any_long_table_is_found_by_its_content_or_named(speciate):
    text = "Ort;Stoff;ME;Gehalt\n" + "".join(
        f"{k};{name};mmol/kg;{k},5\n" for k in (1, 2) for name in ("Natrium", "Cl")
    )
    assert speciate(text)["molality(Na+)"].tolist() == pytest.approx([0.0015, 0.0025])
    roles = ["--long", "parameter=b", "--long", "value=d", "--long", "sample=a"]
    assert speciate("a,b,c,d\nx,NaCl,1,2\ny,KCl,3,4\n", *roles, "--empty", "zero")["molality(Cl-)"].tolist() == [2, 4]


@pytest.mark.parametrize(
    "content",
    [
        "well,units,temp,pH,Ca,C(4),S(6)\na,ppm,12,7.6,95,200,100\nb,ppm,12,n.m.,80,<2,-\n",
        "site's name,Na,Cl,Na+,Fe,K [furlongs]\nA,4600,7100,1,n.d.,2\nB,460,710,1,,2\n",
        "a,b,c,d\nx,NaCl,1,2\nx,KCl,3,4\ny,NaCl,1,2\n",
        PORTAL,
    ],
)
def test_one_run_gives_a_command_that_solves_every_row(cli, write, content):
    first = cli("speciate", write("my waters.csv", content), "-d", "ferrous", "-o", "out.csv")
    (command,) = (line for line in first.err.splitlines() if line.startswith("  fastpitzer"))
    second = cli(*shlex.split(command)[1:])
    assert second.code == 0 and "0 of them not solved" in second.out, second.err


def test_a_run_that_solves_no_row_ends_by_saying_why(speciate):
    last = speciate("pH,Na,Cl\n7,<1,1\n7,<2,1\n7,-1,1\n").attrs["messages"].splitlines()[-1]
    assert last.startswith("No row was solved") and "in 2 of 3" in last and "--below-detection" in last


def test_a_mass_of_a_state_is_offered_in_the_databases_own_weight(cli, write):
    assert "--column 'C(4) [ppm]=C(4) as HCO3'" in cli("speciate", write("a.csv", "C(4) [ppm]\n1"), "-d", PITZER).err


def test_amounts_without_a_unit_always_get_a_warning(speciate):
    assert "--units" in speciate("Ca,Cl\n0.5,1").attrs["messages"]
    assert "--units" not in speciate("Ca,Cl\n0.5,1", "--units", "mol/kg").attrs["messages"]


def test_phases_and_species_are_written_beside_other_variables(speciate):
    rows = speciate("NaCl\n1", "-v", "water_activity", "--phases", "Halite", "--species", "Na+")
    assert {"water_activity", "saturation_index(Halite)", "molality(Na+)"} <= set(rows)


def test_the_notes_of_every_group_of_rows_are_shown(speciate):
    text = "pH,MgCl2,BaBr2\n9,1,0\n,0,1\n"
    messages = speciate(text + "7,0,0\n", "--ph", "compute", "--temperature", "60degC", database=PITZER).attrs[
        "messages"
    ]
    alone = speciate("BaBr2\n1\n", "--temperature", "60degC", database=PITZER).attrs["messages"]
    assert "Ba+2 OH-" in alone and "Ba+2 OH-" in messages and "MgOH+ Cl-" in messages
