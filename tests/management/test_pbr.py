"""The official PBR: one stock, tables of them, and beside a status."""

import csv
import math

import pytest
from pytest import approx

import mnpl
from mnpl.management.official import shown

PORPOISES = "--abundance", 85_765, "--cv", 0.53, "--rmax", 0.046


# N, CV, Rmax, Nmin and PBR, from NOAA's summaries of 2023. Its Nmin comes from an unrounded CV.
@pytest.mark.parametrize(
    "noaa", [(85_765, 0.53, 0.046, 56_420, 649), (626_618, 0.2, 0.086, 530_376, 11_403)]
)
def test_noaas_figures(noaa):
    abundance, cv, rmax, nmin, pbr = noaa
    found = mnpl.pbr(abundance=abundance, cv=cv, rmax=rmax)
    assert found["nmin"].item() == approx(nmin, rel=2e-4) and round(found["pbr"].item()) == pbr
    assert found["nmin"] == approx(abundance / math.exp(0.842 * math.log(1 + cv * cv) ** 0.5))


def test_the_command(cli):
    flags = "--nmin", 1000, "--taxon", "pinniped", "--recovery-factor", 0.1
    found = cli("pbr", *flags, "--deaths", 9, "--json").json()
    assert (found["pbr"], found["deaths_over_pbr"]) == approx((6, 1.5))
    assert "exceed PBR (150% of it), which makes" in cli("pbr", *flags, "--deaths", 9).out
    assert "do not exceed" in cli("pbr", *flags, "--deaths", 6).out
    assert cli("pbr", *flags, "--json").json()["deaths_exceed_pbr"] is None
    assert [*map(shown, (11_403.1, 12.5, 6.24, 0.734))] == ["11,403", "13", "6.2", "0.73"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--abundance", 500, "--cv", 53, "--rmax", 0.04), "53% is 0.53"),
        (("--nmin", 500, "--rmax", 4), "4% is 0.04"),
        (("--abundance", 500, "--rmax", 0.04), "with its --cv"),
        ((*PORPOISES, "--nmin", 3), "either"),
        (("--nmin", 500), "--taxon cetacean"),
        (("--nmin", 500, "--taxon", "cetacea"), "Did you mean 'cetacean'"),
        ((*PORPOISES, "--recovery-factor", 2), "0.1 to 1"),
    ],
)
def test_refusals(cli, flags, message):
    outcome = cli("pbr", *flags)
    assert outcome.status == 2 and message in outcome.err


def test_cells_that_are_no_numbers_are_never_guessed(cli, tmp_path):
    (tmp_path / "stocks.csv").write_text(
        "stock,N,CV,Nmin,Rmax,Fr,deaths\n"
        "=counted,900,,800,0.12,0.5,≥321\n"
        'surveyed,"1,000",0,,,1,≥3\n'
        "old,1000,0.3,unk,0.04,0.5,1\n"
        "part,1000,,800 (U.S. only),0.04,0.5,unk\n"
        "percent,1000,30,,0.04,0.5,1\n"
        "slip,2000,0.3,1.562,0.04,0.5,2-9\n",
        "utf-8",
    )
    flags = "--taxon", "cetacean", "--json", "--csv", "out.csv"
    rows = cli("pbr", "stocks.csv", *flags).json()["stocks"]
    limits = [row["pbr"] and round(row["pbr"], 2) for row in rows]
    assert limits == [24, 20, None, None, None, 15.62]
    assert [row["deaths_exceed_pbr"] for row in rows] == [True, None, None, None, None, False]
    assert [row["deaths"] for row in rows] == [None, None, 1, None, 1, None]
    cells = "'≥321'", "'≥3'", "Nmin is 'unk'", "(U.S. only)", "53% is 0.53", "'1.562'"
    assert all(cell in row["note"] for cell, row in zip(cells, rows, strict=True))
    written = [*csv.DictReader((tmp_path / "out.csv").read_text("utf-8").splitlines())]
    assert (written[0]["stock"], written[0]["pbr"], written[2]["pbr"]) == ("'=counted", "24.0", "")


def test_decimal_commas_percentages_and_scales(tmp_path):
    def read(text):
        (tmp_path / "stocks.csv").write_text(text)
        return mnpl.pbr(tmp_path / "stocks.csv")["pbr"].values

    assert read("stock;N;CV (%);Rmax\nA;85.765;53;0,046\n") == approx([648.73], abs=0.01)
    assert read("stock,nmin,taxon\nA,100,Pinniped\nB,100,cetacean\n") == approx([3, 1])
    with pytest.raises(mnpl.InputError, match=r"53% is 0\.53"):
        read("stock,N,CV,Rmax\nA,900,53,0.04\nB,900,20,0.04\nC,900,1.5,0.04\n")
    with pytest.raises(mnpl.InputError, match="thousands"):
        read("stock,N (thousands),CV,Rmax\nA,85,0.5,0.04\n")


def by_hand(row):
    """The PBRs that a row's N and CV give, and its Nmin."""

    def number(*keys):
        cell = next(row[key] for key in keys if key in row)
        return float(cell) if cell.replace(".", "").isdecimal() else math.nan

    derived = number("n", "n_est") / math.exp(0.842 * math.log(1 + number("n_cv") ** 2) ** 0.5)
    return [nmin * number("r_max") / 2 * number("rf") for nmin in (derived, number("n_min"))]


def test_noaas_tables(public_data):
    follows, agrees = [], []
    for path in (public_data / "noaa-stocks").glob("*_2023.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            rows = [*csv.DictReader(file)]
        for row, pbr in zip(rows, mnpl.pbr(path)["pbr"].values.tolist(), strict=True):
            if (cell := row["pbr"]).replace(".", "").isdecimal():
                rounding = 0.5001 * 10.0 ** -len(cell.partition(".")[2])
                stated = approx(float(cell), rel=0.01, abs=rounding)
                follows.append(any(one == stated for one in by_hand(row)))
                agrees.append(pbr == stated)
    assert agrees == follows and (len(agrees), sum(agrees)) == (167, 155)


def test_a_status_sets_the_official_pbr_beside_its_own(cli, tmp_path):
    (tmp_path / "surveys.csv").write_text("year,estimate,cv\n2016,95000,0.1\n2021,85765,0.53\n")
    (tmp_path / "scan.toml").write_text(
        'population = { first_year = 2016, last_year = 2022, surveys = "surveys.csv" }\n'
        'model = { structure = "logistic", z = 1, max_growth_rate = 0.046 }\n'
        "parameters = { initial_depletion = 1, k = { from = 5e4, to = 2e5, step = 100 } }\n"
    )
    cli("scan", "scan.toml", "-o", "a.zarr")
    found = cli("status", "a.zarr", "--year", 2022, "--json").json()
    assert (found["official_year"], round(found["official_pbr"])) == (2021, 649)
    assert found["pbr"] > 900
    text = " ".join(cli("status", "a.zarr", "--year", 2022).out.split())
    assert "not official. The official PBR, from the survey of 2021 alone, is 649" in text
    assert mnpl.status("a.zarr", year=2020)["official_year"] == 2016
    assert "official" not in cli("status", "a.zarr", "--abundance", 9e4, "--cv", 0.2).out
