"""What lies around the rows of a CSV file: titles, headers, row labels, totals and notes."""

import random

import pytest

from fuzzc_runtime import InputError
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers.csv import decoding
from tests.readers.reading import declare, read

PAY = declare(pay="real?")
PAYROLL = "name,pay\nAnn,10\nBob,20\n"


def refusal(table, columns):
    with pytest.raises(InputError) as error:
        read(table, columns)
    return str(error.value)


@pytest.mark.parametrize(
    ("title", "header"),
    [
        ("Sex,All,\n", "id,sex,age"),
        ("sex,all,\n", "id,sex,2020"),
        ("Sex,All,Years\nRegion,North,\n\n", "id,sex,age"),
        (",Sex,All\n", "id,sex,age"),
        ("Sex,All\n", "id;sex;age"),
        ("Sex\nas of May\n", "id;sex;age"),
    ],
)
def test_a_title_that_names_the_columns(save, title, header):
    mark, skipped = header[2], title.count("\n")
    content = f"{title}{header}\n" + "1,f,30\n2,m,40\n".replace(",", mark)
    message = refusal(save(content), declare(sex="str"))
    assert f"both line 1 and line {skipped + 1} " in message
    assert f"--skip-lines {skipped} " in message
    assert read(save(content, skip_lines=skipped), declare(sex="str")) == {"sex": ["f", "m"]}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("word,count\nword,17\n", {}),
        ("Word,Count\nword,17\n", {}),
        ("id,word,kind\n1,word,word\n", {}),
        ('word,note\nword,"a\nid,word,count\nb"\n', {}),
        ("word,note\nword,a|word|b\n", {}),
        ("Word,Note\nword,x\n", {"skip_lines": 0}),
    ],
)
def test_a_row_may_hold_a_columns_name(save, content, options):
    assert read(save(content, **options), declare(word="str")) == {"word": ["word"]}


@pytest.mark.parametrize(
    "footer",
    [
        "Total,30\nSource: payroll,\n",
        "Total,30\n\nPrepared by the payroll office\n",
        *(
            f"{label},31\n"
            for label in ("Report Total", "Total général", "TOTAL:", "Итого", "合 計")
        ),
        *(f"{label},30\n" for label in ("Total payroll", "All", "Somme", "Total (2 people)")),
        "Average,15\n",
        "Record count,2\n",
        "Total,30\nChecked,2024\n",
        "\nGrand total,30\nMean,15\n",
        *(
            f"{note},\n"
            for note in ("Source: payroll", "Quelle: Amt", "出典：給与", "* provisional")
        ),
        "Source:,payroll\n",
        "\nFigures are before tax,\n",
        "(2 rows)\n",
        "All figures in francs\nand before tax\n",
    ],
)
@pytest.mark.parametrize("chunk", [16, 1 << 20])
def test_a_footer_is_refused_with_the_flag_that_skips_it(save, monkeypatch, footer, chunk):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", chunk)
    lines = len(footer.lstrip("\n,").splitlines())
    content = PAYROLL + footer + "\n,\n"
    message = refusal(save(content), PAY)
    assert f"line {4 + len(footer.splitlines()) - lines} " in message
    assert f"--skip-footer {lines} " in message
    assert read(save(content, skip_footer=lines), PAY) == {"pay": [10, 20]}


@pytest.mark.parametrize("rows", [8, 500])
@pytest.mark.parametrize("label", ["Yekun", ""])
def test_a_total_in_no_known_language_is_told_by_its_sum(save, rows, label):
    rng = random.Random(rows)
    cents = [rng.randrange(100, 99999) for _ in range(rows)]
    content = "name,pay\n" + "".join(f"p{n},{each / 100}\n" for n, each in enumerate(cents))
    assert "--skip-footer 1 " in refusal(save(f"{content}{label},{sum(cents) / 100}\n"), PAY)
    assert len(read(save(f"{content}{label},{sum(cents) / 100 + 1}\n"), PAY)["pay"]) == rows + 1
    on_top = content.replace("\n", f"\nTotal,{sum(cents) / 100}\n", 1)
    assert "line 2 starts with 'Total'" in refusal(save(on_top), PAY)


def test_other_totals(save):
    assert "line 4 " in refusal(save("id,pay\n1,10\n2,20\nYekun,30\n"), PAY)
    assert "line 4 " in refusal(save(PAYROLL + "North total,30\nCy,5\n"), PAY)
    assert len(read(save("name,id,pay\nAnn,1,5\nBob,2,5\nall,3,7\n"), PAY)["pay"]) == 3
    assert len(read(save("pay,name\n5,Ann\n,Re: pay\n"), PAY)["pay"]) == 2
    content = PAYROLL + "Total,30\n\nSource: payroll,\n"
    assert "--skip-footer 3 " in refusal(save(content, skip_footer=1), PAY)
    assert read(save(content, skip_footer=0), PAY) == {"pay": [10, 20, 30, None]}


@pytest.mark.parametrize(
    "rows",
    [
        *(f"{name},30" for name in ("Cy", "", "Totality", "Re: pay")),
        *(f"{name},1990" for name in ("Total Recall", "Sum 41", "Suma", "Average", "Source Code")),
        "Cy,30\nDi,60",
        "Mary Ann,",
        "Cy,1e300\nDi,1\nEd,2\nFay,1e300",
        "Cy,-25\nDi,-3\nEd,4\nFay,5\nGus,11",
        "Total,5\nCy,7",
    ],
)
def test_rows_that_are_no_footer(save, rows):
    assert len(read(save(PAYROLL + rows), PAY)["pay"]) == 3 + rows.count("\n")


@pytest.mark.parametrize(
    "rows",
    [
        "TV,2020,10\nRadio,2021,5\nSocial media,2021,7",
        "Good,100001,10\nPoor,100002,5\nAverage,100003,7",
        "annuity,1,10\nannuity,0,7\nlump sum,1,12",
    ],
)
def test_one_number_that_fits_by_chance_makes_no_total(save, rows):
    assert len(read(save(f"kind,code,pay\n{rows}"), PAY)["pay"]) == 3


def test_a_total_of_one_row_repeats_all_its_numbers(save):
    assert "--skip-footer 1 " in refusal(save("kind,n,pay\nHip,3,10\nTotal pay,3,10"), PAY)


def test_a_category_may_be_spelled_like_a_column(save):
    table = save("level,state\nState,Ohio\nState,Iowa\nCounty,Ohio\n")
    assert read(table, declare(state="str")) == {"state": ["Ohio", "Iowa", "Ohio"]}


@pytest.mark.parametrize(
    "content",
    [
        '"pay","note"\n"1",10,\n"2",30,\n',
        '"pay","note"\n"Ann",10,\n"Bob",30,\n',
        '"pay","note"\n"17",10,\n"4",30,\n',
        '"pay","note"\n"1",10,"a"\n"2",30,\n',
        '"pay","note"\n"1",10,\n"2",30,"a"\n',
        "pay,note\n1,10,\n2,30,\n",
    ],
)
def test_row_labels_without_a_name(save, content):
    message = refusal(save(content), PAY)
    assert "--columns 'row,pay,note' " in message
    assert "--skip-lines 1" in message
    assert read(save(content, columns="row,pay,note", skip_lines=1), PAY) == {"pay": [10, 30]}


@pytest.mark.parametrize(
    "content",
    [
        '"","pay","note"\n"1",10,\n"2",30,\n',
        "id,pay,age\n1,10,40,\n2,30,50,\n",
        '"name","pay","age"\n"Ann",10,40,\n"Bob",30,50,\n',
        "pay,age\n10,40,\n30,50,\n",
        '"id","pay","note"\n"1","10","a",\n"2","30","b",\n',
    ],
)
def test_what_is_no_row_label(save, content):
    assert read(save(content), PAY) == {"pay": [10, 30]}


@pytest.mark.parametrize("units", [",CHF,years", "Name,[CHF],", ",(CHF),(years)"])
def test_a_line_of_units(save, units):
    content, names = f"name,pay,age\n{units}\nAnn,10,30\nBob,,40\n", declare(name="str?")
    assert "line 2 looks like the columns' units" in refusal(save(content), names)
    table = save(content, columns="name,pay,age", skip_lines=2)
    assert read(table, names) == {"name": ["Ann", "Bob"]}
    assert len(read(save(content.replace(units, "Cy,secret,secret")), names)["name"]) == 3


ADULT = "39, State-gov, 77516, <=50K\n50, ?, 83311, >50K\n38, Private, 215646, <=50K\n\n"
NAMES = "age, workclass, weight, income"
PEOPLE = declare(age="int", workclass="str?")
READ = {"age": [39, 50, 38], "workclass": ["State-gov", None, "Private"]}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (ADULT, {}),
        *((ADULT.replace(",", mark), {}) for mark in ";\t|"),
        (ADULT.replace("K\n", "K,\r\n"), {}),
        (ADULT.encode("utf-16"), {}),
        (ADULT.encode("utf-16-be"), {"encoding": "utf-16"}),
        ('|1x3 "Cross validator\r\n' + ADULT, {"skip_lines": 1}),
        ("a,b,c,d\n" + ADULT + '"The end', {"skip_lines": 1, "skip_footer": 1}),
    ],
)
def test_a_file_without_a_header(save, content, options):
    assert read(save(content, columns=NAMES, missing="?", **options), PEOPLE) == READ


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (ADULT, {}, "the header is missing: line 1 looks like a row.*--columns"),
        ("|1x3 Cross validator\n" + ADULT, {}, "the header is missing: line 2"),
        ("Ann,Bern\n", {}, "no column 'age'.*if the header is missing.*--columns"),
        (ADULT, {"columns": "age,workclass"}, "line 1 has 4 cell.*names 2"),
        (ADULT, {"columns": "a,b,c,d"}, "--columns .*no column 'age'"),
        (f"{NAMES}\n{ADULT}", {"columns": NAMES}, "line 1 looks like a header.*--skip-lines 1"),
        (f"a,b,c,d\n{ADULT}", {"columns": NAMES}, "line 1 looks like a header"),
        (ADULT.encode("utf-16-le"), {"columns": NAMES}, "--encoding 'utf-16-le'"),
        ("1,a;b\n", {"columns": "age,workclass"}, "could be split at ',' or at ';'"),
        ("x\n" + ADULT + "y,z,1,2", {"columns": NAMES, "skip_lines": 1}, "line 6 of"),
        (ADULT, {"columns": NAMES, "skip_lines": 9}, "--skip-lines .* more than"),
        (ADULT, {"columns": NAMES, "skip_footer": 9}, "--skip-footer .* more lines"),
        (ADULT, {"sheet": "a"}, "--sheet .* does not apply"),
    ],
)
def test_refusals_about_the_header(save, content, options, message):
    with pytest.raises(InputError, match=message):
        read(save(content, **options), PEOPLE)


def test_rows_without_field_names(save):
    reals = [Column((), "real")]
    assert "the header is missing" in refusal(save("1.5\n2\n"), reals)
    assert read(save("1.5\n2\n", columns=["x"]), reals) == {"": [1.5, 2]}
    assert read(save("", columns=["x"]), reals) == {"": []}
    assert read(save("Title\nx\n2\n", skip_lines=1), reals) == {"": [2]}


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_lines_are_skipped_across_any_chunk_edge(save, monkeypatch, ending):
    content = 'a "b\n\nc,d\npay,x\n10,\n\n20,\n"e\n\nf\n\n'.replace("\n", ending)
    for size in range(2, 9):
        monkeypatch.setattr(decoding, "CHUNK_BYTES", size)
        assert read(save(content, skip_lines=3, skip_footer=3), PAY) == {"pay": [10, 20]}


def test_names_that_unicode_calls_equal(save):
    columns = [Column(("größe",), "int")]
    assert read(save("Größe,gro\u0308ße\n1,2\n"), columns) == {"größe": [2]}
