import pytest

from mnpl.errors import InputError, MnplWarning
from mnpl.tables import TableSource
from mnpl.tables.catches import read_catches


@pytest.fixture
def entries(save):
    def read(text, **options):
        found = read_catches(
            TableSource(save(text.replace(" ", "\n")), option="scan"), **options
        ).entries
        return [(c.year, c.ages, c.sex, c.low) for c in found]

    return read


@pytest.mark.parametrize(
    "text",
    [
        "Year,Males,Females,Unknown,Total 1980,20,30,250,300",
        "Year,Males,Females,?,All 1980,20,30,250,300",
        "Year,No.males,No.females,U 1980,20,30,250 Total,20,30,250",
        "Year,Males,Females,Sex_not_known 1980,20,30,250",
        "Year,M,F,U,Catch 1980,20,30,250,300",
        "Season,male_catch,female_catch,Unk. 1980/81,20,30,250",
        "Year,Catch,,, ,Male,Female,Unsexed,Total 1980,20,30,250,300",
        "year,sex,n 1980,F,30 1980,?,250 1980,\u2642,20 1980,Total,300",
        "year,sex,n 1980,females,30 1980,NA,250 1980,m,20",
    ],
)
def test_animals_of_unknown_sex_are_kept(entries, text):
    sexes = {"female": 30, "male": 20, "unknown": 250}
    assert entries(text) == [(1980, None, sex, number) for sex, number in sexes.items()]


def test_a_row_with_only_a_total(entries):
    found = entries("year,male,female,total 1980,,,300 1981,-,5,5")
    assert [entry for entry in found if entry[3]] == [
        (1980, None, "unknown", 300),
        (1981, None, "female", 5),
    ]


def test_classes_of_age(entries):
    found = entries("year,age,catch 1980,1+,3 1980,pups,9 1981,2-4,5 1981,5+,6")
    assert [entry[1] for entry in found] == [(0, 0), (1, None), (2, 4), (5, None)]


@pytest.mark.parametrize(
    ("years", "ranges", "expected"),
    [
        (("1998/99", "1999/00"), None, [(1998, 60), (1999, 60)]),
        (("1998-99", "1999-2000"), None, [(1998, 60), (1999, 60)]),
        (("1998/99", "1999/00"), "last", [(1999, 60), (2000, 60)]),
        (("1998-2000",), "yearly", [(1998, 60), (1999, 60), (2000, 60)]),
        (("1998\u20132000", "2001"), "total", [(1998, 20), (1999, 20), (2000, 20), (2001, 60)]),
    ],
)
def test_seasons_and_periods(entries, years, ranges, expected):
    found = entries("year,catch " + " ".join(f"{year},60" for year in years), year_ranges=ranges)
    assert [(entry[0], entry[3]) for entry in found] == expected


def test_one_column_of_several(entries):
    text = "year,pup_catch,females,total 1980,5,7,12"
    assert entries(text, column="pup_catch") == [(1980, None, None, 5)]
    assert entries(text, column="females") == [(1980, None, "female", 7)]


def test_low_and_high(save):
    (entry,) = read_catches(save("year,low,high\n1830,120,400\n")).entries
    assert (entry.low, entry.high) == (120, 400)


def test_unread_numbers_are_a_warning(entries):
    with pytest.warns(MnplWarning, match="'other' are not read"):
        entries("year,male,female,other 1980,1,2,3")


def test_one_hunt_of_several(save):
    path = save("year,area,catch\n1980,N,5\n1980,S,7\n")
    with pytest.raises(InputError, match=r'given twice.*rows = { area = \["N", "S"\] }'):
        read_catches(TableSource(path, option="scan"))
    assert [c.low for c in read_catches(TableSource(path, rows={"area": "s"})).entries] == [7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,male,female,total 1980,20,20,300", "total is 300, but 'female' + 'male' is 40"),
        ("year,sex,n 1980,F,1 1980,M,1 1980,all,3", "total is 3, but"),
        ("year,catch 1980,20 1981,30 Total,60", "the rows above add up to 50"),
        ("year,male,female,p,q 1,1,2,30,33 2,2,2,40,44 3,3,2,50,55", "sum of the sexes and 'p'"),
        ("year,pups,1+,total 1980,20,30,50", "the catch by age"),
        ("year,catch,total 1980,20,30", "could both be 'number'"),
        ("year,catch 1980-1989,600", 'year_ranges = "yearly" or "total"'),
        ("year,catch 1980-81,600", "for a season"),
        ("year,age,catch 1980,1+,5 1980,3,2", "given twice"),
        ("year,catch 1980,NA", "marks a missing value"),
        ("year,male,female 1980,,4", "the cell is empty"),
        ("year,sex,catch 1980,1,4", "write female or male"),
        ("year,low,high 1980,5,4", "above the high"),
    ],
)
def test_refusals(entries, text, message):
    with pytest.raises(InputError) as caught:
        entries(text)
    assert message in str(caught.value)
