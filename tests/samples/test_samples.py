import csv
import io

import numpy as np
import openpyxl
import pytest

import fastpitzer as fp
from tests.peers.phreeqc import COLDCHEM, PITZER, Phreeqc

CLEAN = "sample,temperature [degC],Na [mmol/kg],Cl [mmol/kg]\nMüller,25.5,1250.5,1250.5\nB,-1.5,20,20\n"
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").replace("[degC]", "(°C)").encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "both marks": CLEAN.replace(",", ";").replace("1250.5", "1.250,5"),
    "excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title rows": 'Brines of 2024\n"Analysed by: A, B",NaCl,7\n\n' + CLEAN,
    "blank rows": CLEAN.replace("\n", ",,\n\n,,,\n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("20 ", "20\u00a0"),
    "quoted": "\n".join('"' + line.replace(",", '" , "') + '"' for line in CLEAN.splitlines()),
    "full width": CLEAN.replace("25.5", "２５．５"),
    "stray byte": CLEAN.encode().replace(b"degC", b"\xb0C"),
    "unicode minus": CLEAN.replace("-", "\u2212"),
    "row of units": "sample,T,Na,Cl\n,°C,mmol/kg,mmol kg-1\n" + CLEAN.split("\n", 1)[1],
    "other spellings": "sample,Temp_degC,NA+ (mmol/kgw),chloride mmol/kg\n" + CLEAN.split("\n", 1)[1],
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_people_save_it_gives_the_result_of_a_clean_one(speciate, how):
    rows = speciate(SAVED[how])
    expected = fp.speciate("brine", {"NaCl": [1.2505, 0.02]}, [298.65, 271.65])
    assert rows.water_activity.values == pytest.approx(expected.water_activity.values, rel=1e-12)
    assert rows["sample"].tolist() == ["Müller", "B"]


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_a_workbook_with_numbers_and_with_text(speciate):
    content = workbook([["Notes"]], [["Title"], [], ["name", "NaCl"], [7, 1.234], ["B", "0,5"]])
    assert speciate(content, name="a.xlsx")["molality(Na+)"].tolist() == [1.234, 0.5]


@pytest.mark.parametrize(
    ("header", "cell", "component", "expected"),
    [
        ("Mg+2 [mmol/kg]", 5, "Mg+2", 0.005),
        ("Mg2+ [meq/kg]", 5, "Mg+2", 0.0025),
        ("Na2SO4", 0.5, "Na+", 1),
        ("Fe(2) [mg/kg]", 55.847, "Fe+2", 1e-3),
        ("Fe(III) [µmol/kg]", 3, "Fe+3", 3e-6),
        ("SO4 [mg/kg]", 96.064, "SO4-2", 1e-3),
        ("S(6) [mg/kg as S]", 32.064, "SO4-2", 1e-3),
        ("SO₄²⁻ [mmol/kg]", 1, "SO4-2", 1e-3),
        ("HCO3 [g/kg]", 6.10191, "CO3-2", 0.1),
    ],
)
def test_headings_and_units(speciate, header, cell, component, expected):
    rows = speciate(f"{header},pH\n{cell},2\n", "-v", "total", database="ferrous")
    assert rows[f"total({component})"][0] == pytest.approx(expected, rel=1e-9)


def test_the_total_of_an_element_is_shared_out_by_the_potential(speciate):
    rows = speciate("Fe [mmol/kg],Cl,pH,Eh [mV]\n1,0.1,1,770\n", database="ferrous")
    expected = fp.speciate("ferrous", {"Fe+2": 1e-3, "Cl-": 0.1}, pH=1, Eh=0.77).molality.sel(species="Fe+3")
    assert rows["molality(Fe+3)"][0] == pytest.approx(expected.item())


def test_amounts_per_litre_use_the_density_column(speciate):
    rows = speciate("NaCl [mol/L],KCl [mol/kg],density [kg/m3]\n2,0.1,1080\n")
    assert rows["molality(Na+)"][0] == pytest.approx(2 * (1 + 0.1 * 0.0745513) / (1.080 - 2 * 0.0584428))


def test_amounts_per_litre_use_the_databases_volumes_as_phreeqc_does(speciate):
    rows = speciate("Na [mg/L],Mg [mg/L],Cl [mg/L]\n60000,8000,115863\n", database=PITZER)
    (expected,) = Phreeqc(PITZER).run(
        "SOLUTION\nunits mg/L\ndensity 1 calculate\nNa 60000\nMg 8000\nCl 115863", ['MOL("Na+")']
    )
    assert rows["molality(Na+)"][0] == pytest.approx(expected, rel=1e-4)


def test_a_bad_row_has_its_reason_and_the_others_are_solved(speciate):
    cells = {"": "empty", "<0.01": "detection", "n.d.": "not a number", "-1": "negative", "nan": "not a number"}
    cells |= {"1,5": "decimal comma", '"1,234"': "ambiguous", "10800": "unit", "1_0": "not a number"}
    rows = speciate("name,NaCl\n" + "".join(f"x,{cell}\n" for cell in ["0.5", *cells, "2"]))
    assert rows.status.tolist() == [0, *[2] * len(cells), 0]
    assert all(word in reason for word, reason in zip(cells.values(), rows.reason[1:], strict=False))
    assert rows.water_activity.notna().tolist() == (rows.status == 0).tolist()
    assert "line 3" in rows.attrs["messages"]


def test_options_settle_what_is_ambiguous(speciate):
    options = ["--empty", "zero", "--below-detection", "half", "--decimal", "point"]
    rows = speciate('name,NaCl [mmol/kg]\na,\nb,<10\nc,"1,234"\n', *options)
    assert rows["molality(Na+)"].values == pytest.approx([0, 0.005, 1.234])
    assert speciate("name;NaCl\nЖ;1\n".encode("cp1251"), "--encoding", "cp1251").name[0] == "Ж"


def test_a_column_that_looks_like_chemistry_and_is_not_used_gets_a_warning(speciate):
    suspicious = ["temprature", "NaCI", "ionic_strength"]
    rows = speciate(",".join(["NaCl", "No", "depth [m]", "well", *suspicious]) + "\n" + ",".join("1" * 7))
    warned = [name for name in rows.columns if f"column '{name}' looks like" in rows.attrs["messages"]]
    assert warned == suspicious


TEXTS = ["=1+1", "+49 30", "@A1", "-x", "007", "1E5", "1-2", "NA", 'a "b", c\nd', "-5"]


def test_text_passes_through_and_never_becomes_a_formula(cli, write, tmp_path):
    csv.writer(stream := io.StringIO()).writerows([["=name", "status", "NaCl"], *([text, "é", 1] for text in TEXTS)])
    for name in ("out.csv", "out.xlsx"):
        assert cli("speciate", write("a.csv", stream.getvalue()), "-d", "brine", "-o", name).code == 0
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf'=name,status,")
    with open("out.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["'=name"] for row in rows] == ["'" + text for text in TEXTS[:4]] + TEXTS[4:]
    assert (rows[0]["status"], rows[0]["status_calculated"]) == ("é", "0")
    column = openpyxl.load_workbook("out.xlsx").active["A"]
    assert [(cell.value, cell.data_type) for cell in column] == [(text, "s") for text in ["=name", *TEXTS]]


def test_rows_of_later_batches_stay_with_their_names(speciate):
    molality = np.round(np.random.default_rng(0).uniform(0, 6, 45_000), 4)
    rows = speciate("id,NaCl\n" + "".join(f"s{k},{m}\n" for k, m in enumerate(molality)), "-v", "molality")
    assert rows["molality(Cl-)"].values == pytest.approx(molality) and rows.id.iloc[-1] == "s44999"


@pytest.mark.parametrize(
    ("content", "database", "message"),
    [
        ("", "brine", "empty"),
        ("NaCl\n", "brine", "no rows"),
        ("name,depth\na,1\n", "brine", "no column names a solute"),
        ("NaCl,temperature\n1,25\n", "brine", "Celsius"),
        ("Na [ppt]\n1\n", "brine", "unknown unit 'ppt'"),
        ("Na,Cl\n460,710\n", "brine", "--units"),
        ("NaCl,TEMP\n1,100\n1,150\n1,240\n", "brine", "--column 'TEMP=temperature [degC]'"),
        ("Na,Na+\n1,1\n", "brine", "already in the column"),
        ("Fe\n1\n", "ferrous", "Fe(2) or Fe(3)"),
        ("S(6) [mg/kg]\n1\n", "brine", "ambiguous"),
        ("All in mg/L\nNa,Cl\n1,1\n", "brine", "line 1 mentions mg/L"),
        ("Na [mg/L]\n1\n", COLDCHEM, "density column"),
        ('name,NaCl\n"a,1\nb,2\n', "brine", "line 2: a quote"),
        (b"PK\x03\x04 damaged", "brine", "damaged"),
        (workbook([["NaCl"], [1]], [["KCl"], [1]]), "brine", "--sheet"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_for_sure_is_refused(cli, write, tmp_path, content, database, message):
    finished = cli("speciate", write("a.csv", content), "-d", database, "-o", "out.csv")
    assert finished.code == 2 and message in finished.err and "a.csv" in finished.err
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]
