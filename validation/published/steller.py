"""Load the four Steller sea lion schedules of Holmes, Fritz, York and Sweeney (2007), appendix C.

    python -m validation.published.steller

It reads other people's data: see validation/public-data.md.
"""

import tempfile
import warnings
from pathlib import Path

import mnpl
from mnpl.outputs.files import write_csv
from mnpl.scan.schema import stocks
from mnpl.tables import Column, read_table
from validation.public_data import public_folder

SCHEDULES = ("WT", "CP", "Y", "HFYS")


def schedule(data: Path, name: str) -> dict[str, float]:
    """A schedule's net reproductive rate and lambda, and its drift from K once balanced."""
    columns = [Column("age", "age"), Column(f"S.{name}"), Column(f"f.{name}")]
    columns += [Column("S.MALE.CP")] if name == "CP" else []
    table = read_table(data / "steller_life_tables.csv", columns)
    header = ("age", "female_survival", "fecundity", "male_survival")[: len(columns)]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(net reproductive rate|No rate responds)")
        file, empty = Path(folder) / f"{name}.csv", Path(folder) / "steller.toml"
        write_csv(file, header, zip(*(table[c.name] for c in columns), strict=True), overwrite=True)
        empty.touch()
        settings = {
            "population.life_table": file,
            "population.first_year": 0,
            "population.last_year": 100,
            "model.juvenile_ceilings": [0.95] * 3,
            "model.initial_pups": 10_000,
            "model.initial_ages": "equilibrium",
            **{"m_juvenile": 0, "m_adult": 0, "m_fecundity": 0, "pups_at_k": 10_000},
            "output.equilibrium_mnpl": True,
        }
        scan = mnpl.load_scan(empty, settings)
        balanced = mnpl.project(mnpl.load_scan(scan, {"model.balance_life_table": True}))
        return {
            "net reproductive rate": stocks(scan)[0].net_reproductive_rate,
            "lambda": 1 + mnpl.project(scan)["max_growth_rate"].item(),
            "N/K after 100 years, balanced": (balanced["total"][-1] / balanced["k"]).item(),
        }


def main() -> None:
    found = {name: schedule(public_folder(), name) for name in SCHEDULES}
    print("| schedule |", " | ".join(found["WT"]), "|\n| --- | --- | --- | --- |")
    for name, figures in found.items():
        print(f"| {name} |", " | ".join(f"{value:.4f}" for value in figures.values()), "|")


if __name__ == "__main__":
    main()
