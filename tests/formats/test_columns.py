"""CSV files as spreadsheets save them."""

from fractions import Fraction as Q

import pytest

from hpngcheck.errors import InputError
from hpngcheck.formats.columns import Folder


def read(tmp_path, text, kind):
    (tmp_path / "d.csv").write_text(text, "utf-8")
    return getattr(Folder(str(tmp_path / "m.toml")), kind)("d.csv")


@pytest.mark.parametrize(
    "text",
    [
        "0,0.5\n10,1200.25",
        "\ufeffhour,kW\r\n0,0.5\r\n\r\n10,1200.25\r\n,\r\n",
        "sep=;\nLoad of 2026\n\nhour;kW;\n0;0,5;\n10;1.200,25;\n",
        '"hour","kW"\n"0","0.5"\n"10","1,200.25"\n',
        "# measured\n\thour\tkW\n\t0\t0,50\n\t10\t1\u00a0200,25\n",
        "day,hour,kW,note\n2026-01-05,0,0.5,night\n2026-01-05,10,1200.25,\n",
        "0 5E-01\n10 1200.25\n",
    ],
)
def test_a_profile_in_many_forms(tmp_path, text):
    assert read(tmp_path, text, "steps") == ((0, Q("0.5")), (10, Q("1200.25")))


@pytest.mark.parametrize(
    "text", ["4\n1.5\n2.25", "hours\n4\n1,5\n2,25\n", '"4"\n"1,5"\n"2,25"', "hours,\n4,\n1.5,\n2.25,\n"]
)
def test_delays_in_many_forms(tmp_path, text):
    assert read(tmp_path, text, "delays") == [4, Q("1.5"), Q("2.25")]


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        ("0,2kW\n1,3\n", "steps", "d.csv:1: '2kW' is not a number"),
        ("0,2\n1,3\nTotal,5\n", "steps", "d.csv:3: 'Total' is not a number"),
        ("0,2\n1,\n2,3\n", "steps", "d.csv:2: .* has 1 value"),
        ("0:00,2\n1:30,3\n", "steps", "1.5 for 1:30"),
        ("0;1,200\n1;2,500\n", "steps", "d.csv:1: '1,200' may hold"),
        ("0;1,5\n1;2.5\n", "steps", "d.csv:2: .* decimal mark ','"),
        ("id,hours\n7,4\n9,12\n", "delays", "has 2 values"),
        ("1,4\n2,12\n3,7\n", "delays", "has 2 values"),
        ("hours\nNaN\n4\n", "delays", "d.csv:2: 'NaN'"),
        ("hours\nabout 3\n4\n", "delays", "d.csv:2: 'about 3'"),
        ("hours\n3\n#REF!\n4\n", "delays", "d.csv:3: '#REF!'"),
        ("hours\n", "delays", "no numbers"),
    ],
)
def test_nothing_is_guessed(tmp_path, text, kind, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, kind)
