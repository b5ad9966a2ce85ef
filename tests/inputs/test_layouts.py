"""Files with no header, with several tables or in XML, and cells that a mapping has to make."""

import zipfile
from datetime import date

import openpyxl
import pytest

from indexmill.core.errors import InvalidInput
from indexmill.inputs import limits
from indexmill.inputs.loading import load_files
from indexmill.inputs.mapping import Mapping, make_mapping, read_mapping
from indexmill.inputs.reading import read_rows
from tests.support import ROOT

BY_PLACE = {"columns": {"bond_id": "#1", "bid": "#3"}, "constants": {"date": "2024-01-31"}}


@pytest.mark.parametrize(
    "text",
    [
        "A,Note,99.5,\nB,Bond,101.25,2025-01-01\n",
        "Closing prices\n\nA,Note,99.5\nB,Bond,101.25\n",
        "A;Note;99,5;1,5;2,5\nB;Bond;101,25;1,5;2,5\n",
        "A,Note;s,99.5\nB,Coupon,101.25\n",
        "A,Note,99.5,N/A\nB,Bond,101.25,3\n",
        "Code,Kind,Kurs\nA,Note,99.5\nB,Bond,101.25\n",
        "Code,,Kurs\nA,Note,99.5\nB,Bond,101.25\n",
        "Code,Kind,Kurs,2024\nA,Note,99.5,1\nB,Bond,101.25,2\n",
    ],
)
def test_columns_named_by_place_lose_no_row_with_or_without_a_header(read, text):
    rows = read("prices.csv", text, **BY_PLACE)
    assert (rows["bond_id"], rows["bid"]) == (["A", "B"], [99.5, 101.25])


def test_a_file_with_no_header_says_how_to_name_its_columns(read, refusal):
    assert "by place, from #1 to #3" in refusal("prices.csv", "A,2024-01-31,99.5\n")
    assert read("prices.csv", "A,Note,99.5\n", **BY_PLACE)["line"] == [1]


def test_a_first_row_that_may_be_data_is_never_lost_in_silence(refusal, write):
    text, columns = "A,2024-01-31,oops\nB,2024-01-31,99\n", {"bond_id": "#1", "date": "#2", "bid": "#3"}
    assert "line 1, column #3" in refusal("prices.csv", text, columns=columns)
    columns, constants = {"entity": "#1", "rating": "#2"}, {"agency": "sp", "date": "2024-01-31"}
    path, notes = write("ratings.csv", "A,BBB\nB,AA\n"), []
    read_rows(path, mapping=Mapping(columns=columns, constants=constants), on_read=notes.append)
    assert "line 1: taken for a header" in notes[0].texts(warnings=True)[0]
    assert len(read_rows(path, mapping=Mapping(columns=columns, constants=constants, header_row=0))) == 2


def test_fedinvest_takes_its_date_from_its_name(write):
    mapping = read_mapping(ROOT / "docs/examples/mappings/fedinvest_prices.yml")
    text = "912797AA1,MARKET BASED BILL,0.0,11/19/2026,,0.000000,99.970000,99.980000\n"
    (row,) = read_rows(write("securityprice_20261110.csv", text), mapping=mapping).to_pylist()
    assert (row["date"], row["bid"]) == (date(2026, 11, 10), 99.98)
    with pytest.raises(InvalidInput, match="--set date=DATE"):
        read_rows(write("securityprice.csv", text), mapping=mapping)


@pytest.mark.parametrize("bid", ["99,625", "99.625"])
def test_a_price_cannot_be_thousands(workspace, write, read, refusal, bid):
    text = f"Date;ISIN;Bid\n2024-01-31;A;{bid}\n2024-01-31;B;100\n"
    (report,) = load_files(workspace, [write("prices.csv", text)], dry_run=True)
    assert report.sample["bid"].to_pylist() == [99.625, 100]
    assert f"a bid of {bid} cannot be thousands" in "".join(report.notes)
    assert read("prices.csv", f"Date;A\n2024-01-31;{bid}\n")["bid"] == [99.625]
    assert "--decimal" in refusal("prices.csv", text, scale={"bid": 0.001})
    assert "--decimal" in refusal("prices.csv", text.replace(";99", ";1"))


TABLES = [
    ["1", "LEVELS"],
    ["1", "date", "series", "value"],
    *(["1", "2024-01-31", f"S{n}", "100,5"] for n in range(60)),
    [],
    ["1", "2024-01-31", "LAST", "7,5"],
    [],
    ["2", "CLOSING PRICES"],
    ["2", "date", "bond_id", "bid", "ask"],
    ["2", "2024-01-31", "A", "99,5", "99,75"],
]


@pytest.mark.parametrize("name", ["both.txt", "both.xlsx"])
def test_each_of_two_tables_is_read_whole(write, read, refusal, name):
    path = write(name, "".join("@".join(row) + "\r\n" for row in TABLES))
    if name.endswith("xlsx"):
        book = openpyxl.Workbook()
        for row in TABLES:
            book.active.append(row)
        book.save(path)
    content = path.read_bytes()
    for choice in ({"section": "levels"}, {"header_row": 2}):
        assert len(read(name, content, **choice)["series"]) == 61
    for choice in ({"section": "Closing prices"}, {"header_row": 67}):
        rows = read(name, content, **choice)
        assert (rows["ask"], rows["line"]) == ([99.75], [68])
    assert "section's title 'Yields'" in refusal(name, content, section="Yields")


def test_a_damaged_row_does_not_pass_for_the_start_of_another_table(refusal):
    text = "date,bond_id,bid\n2024-01-31,A,99\n2024-01-31,B,oops\n2024-01-31,C,98\n"
    assert "line 3" in refusal("prices.csv", text, header_row=1)


def test_an_id_is_joined_from_columns_whatever_the_spelling_of_its_date(read, refusal):
    settings = {"joins": {"bond_id": "{Kind}_{Due:%Y-%m-%d}"}, "constants": {"date": "2024-01-31"}}
    text = "Kind,Due,bid\nLTN,01/04/2025,98\nNTN-F,15/01/2027,93\n"
    assert read("prices.csv", text, **settings)["bond_id"] == ["LTN_2025-04-01", "NTN-F_2027-01-15"]
    assert "line 2, column bond_id: a value" in refusal("prices.csv", text.replace("LTN", ""), **settings)
    assert "line 2, column Due" in refusal("prices.csv", text.replace("01/04/2025", "soon"), **settings)


def test_a_value_is_cut_out_of_a_cell_or_inverted(read, refusal):
    text = "date,series,value\n2024-01-31,X,Gilt 1¼% 2041\n"
    settings = {"extract": {"value": r"([\d¼]+)%"}, "invert": "value"}
    assert read("series.csv", text, **settings)["value"] == [0.8]
    assert "does not match" in refusal("series.csv", text.replace("%", ""), **settings)
    assert "no inverse" in refusal("series.csv", text.replace("1¼", "0"), **settings)


@pytest.mark.parametrize(
    "given", [{"joins": {"bond_id": "ISIN"}}, {"joins": {"bond_id": "{A"}}, {"extract": {"bid": "x"}}]
)
def test_a_bad_template_or_pattern_is_refused(given):
    with pytest.raises(InvalidInput, match=next(iter(given))):
        make_mapping(given, "The options")


def test_saved_mappings_may_take_two_tables_from_one_file(workspace, write):
    (workspace.home / "mappings").mkdir(parents=True)
    for table in ("prices", "amounts", "constituents"):
        (workspace.home / f"mappings/{table}.yml").write_text(f"files: fund*\ntable: {table}\n")
    path = write("fund.csv", "date,bond_id,bid,amount\n2024-01-31,A,99,5000000\n")
    assert [(r.table, r.new) for r in load_files(workspace, [path])] == [("amounts", 1), ("prices", 1)]


ATTRIBUTES = (
    '<Data><Row date="2024-01-31" ISIN="É" bid="99.5"/><Row date="2024-01-31" ISIN="Ü" bid="98"/></Data>'
)


@pytest.mark.parametrize(
    "content",
    [
        ATTRIBUTES,
        f'\n\n<?xml version="1.0" encoding="UTF-16"?>{ATTRIBUTES}'.encode("utf-16"),
        f'<?xml version="1.0" encoding="ISO-8859-1"?>{ATTRIBUTES}'.encode("latin-1"),
        '<a:All xmlns:a="urn:x"><Day date="2024-01-31">'
        '<Q ISIN="É" bid="99.5"/><Q ISIN="Ü" bid="98"/></Day></a:All>',
        '<All><Date>2024-01-31</Date><Q><ISIN>&#201;</ISIN><Bid unit="%">99.5</Bid></Q>'
        '<Q><ISIN><![CDATA[Ü]]></ISIN><Bid unit="%">\n98\n</Bid></Q></All>',
    ],
)
def test_xml_in_its_usual_shapes(read, content):
    rows = read("prices.xml", content)
    assert (rows["date"], rows["bond_id"], rows["bid"]) == ([date(2024, 1, 31)] * 2, ["É", "Ü"], [99.5, 98])


def test_xml_with_one_record_or_two_kinds(read, refusal):
    assert read("prices.xml", '<D v="1"><R date="2024-01-31" ISIN="A" bid="99"/></D>')["bid"] == [99]
    both = ATTRIBUTES.replace("</Data>", '<Rate a="1"/><Rate a="2"/></Data>')
    assert "Row and Rate. Choose with --record" in refusal("prices.xml", both)
    assert read("prices.xml", both, record="row")["line"] == [1, 2]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('<!DOCTYPE Data [<!ENTITY a "99">]>' + ATTRIBUTES.replace("98", "&a;"), "entities"),
        (ATTRIBUTES.replace("98", "&a;"), "undefined entity"),
        (ATTRIBUTES[:-7], "cut short"),
        (ATTRIBUTES.replace("/>", "/>\n").replace("98", "x"), "line 2, column bid"),
        ("<!DOCTYPE html><html></html>", "web page"),
        ("<a>" * 60 + "</a>" * 60, "depth of elements is over the limit"),
        (ATTRIBUTES.replace("98", "9" * 300_000), "a tag's length is over the limit"),
        (f"<a><b>{'9' * 300_000}</b></a>", "a value's length is over the limit"),
        ("<a>" + "".join(f'<b n{n}="1"/>' for n in range(2100)) + "</a>", "number of names is over"),
    ],
    ids=lambda value: value[:20],
)
def test_unsound_xml_is_refused(refusal, monkeypatch, content, words):
    monkeypatch.setattr(limits, "LINE_BYTES", 100_000)
    assert words in refusal("prices.xml", content)


def test_xml_in_a_zip_is_data_only_when_it_is_alone(tmp_path):
    def bids(members):
        with zipfile.ZipFile(tmp_path / "prices.zip", "w") as archive:
            for name, text in members.items():
                archive.writestr(name, text)
        return read_rows(tmp_path / "prices.zip")["bid"].to_pylist()

    assert bids({"prices.xml": ATTRIBUTES}) == [99.5, 98]
    assert bids({"about.xml": "<About/>", "prices.csv": "date,bond_id,bid\n2024-01-31,A,97\n"}) == [97]
    with pytest.raises(InvalidInput, match="Save it as xlsx"):
        bids({"mimetype": "", "content.xml": ATTRIBUTES})


def test_a_header_in_angle_brackets_is_not_xml(read):
    assert read("prices.csv", "<DATE>,<ISIN>,<BID>\n20240131,A,99\n")["bid"] == [99]
