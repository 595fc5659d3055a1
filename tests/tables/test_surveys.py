import pytest

from mnpl.errors import InputError
from mnpl.tables import TableSource
from mnpl.tables.surveys import read_pup_counts, read_surveys


@pytest.mark.parametrize(
    "text",
    [
        "year,estimate,SE 1985,500,100 1982,400,40",
        "year,estimate,cv 1982,400,0.1 1983,NA,NA 1984,-999,-999 1985,500,0.2",
        "year,estimate,%CV,se 1982,400,10, 1985,500,,100",
        "Season,Obs,CV 1982/83,400,0.1 1985/86,500,0.2",
        "year,count,abundance,se,cv,method 1982,3,400,1,0.1,ship 1985,4,500,1,0.2,air",
    ],
)
def test_forms_of_one_series(save, text):
    series = read_surveys(save(text.replace(" ", "\n")))
    assert (series.year, series.estimate, series.cv) == ((1982, 1985), (400, 500), (0.1, 0.2))


def test_a_year_may_repeat(save):
    series = read_surveys(save("year,n,cv\n2000,5,0.1\n1998,4,0.1\n2000,6,0.2\n"))
    assert (series.year, series.estimate) == ((1998, 2000, 2000), (4, 5, 6))
    assert "separate surveys: 2000" in series.reading.assumed[0]


MIXED = "Index,Year,Obs,CV\n1,1982,454,0.1\n1,1985,491,0.1\n2,1988,12,0.1\n2,1991,14,0.1\n"


def test_series_are_read_one_at_a_time(save):
    path = save(MIXED)
    with pytest.raises(InputError, match="'Index' and 'Obs' could both be"):
        read_surveys(path)
    with pytest.raises(InputError, match=r'into 2 series.*rows = { Index = "1" }'):
        read_surveys(TableSource(path, {"estimate": "Obs"}, option="scan"))
    series = read_surveys(TableSource(path, {"estimate": "Obs"}, rows={"Index": 2}))
    assert series.estimate == (12, 14) and series.reading.left_out[0].lines == (2, 3)
    assert len(read_surveys(TableSource(path, {"estimate": "Obs", "skip": "Index"})).year) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,n,Nhat,cv 1982,12,400,0.1", "could both be 'estimate'"),
        ("Index,year,whales,cv 1,1982,400,0.1 1,1985,500,0.1", "'Index' and 'whales' could both"),
        ("year,x,n,cv 1,a,5,.1 2,a,6,.1 1,b,50,.1 2,b,60,.1", "'x' seems to sort the rows"),
        ("series,year,n,cv A,1,5,.1 B,2,6,.1", "'series' seems to sort the rows"),
        ("year,x,n,cv 1,a,5,.1 2,a,6,.1 3,b,50,.1 4,b,60,.1", "'x' seems to sort the rows"),
        ("year,n,cv 1982,400,0.1 1982,400,0.1", "a survey counts once"),
        ("year,n,cv 1982,400,", "no value beside an estimate"),
        ("year,n,cv 1982,400,40", "If these are standard errors"),
        ("year,n,cv 1982-1985,400,0.1", "Give the year that the row describes"),
    ],
)
def test_refusals(save, text, message):
    with pytest.raises(InputError) as caught:
        read_surveys(TableSource(save(text.replace(" ", "\n")), option="scan"))
    assert message in str(caught.value)


def test_a_year_without_a_pup_count_is_left_out(save):
    series = read_pup_counts(save("year,pups\n1991,7\n1992,\n1990,5\n"))
    assert (series.year, series.estimate) == ((1990, 1991), (5, 7))
