"""Seeded random scans, which between them use every feature of every form of the model."""

import csv
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import mnpl
from mnpl.model.forms import FORMS, Part
from mnpl.sampling.space import space_of
from mnpl.simulation.simulator import Simulator

FIRST, LAST, RUNS = 1950, 1985, 700

# The thesis's model has a kernel of its own, and the next two share one. The last kind's seeds take
# the growth laws in turn.
KINDS = ("thesis", "life table", "vital rates", "logistic")
LAWS = [form for form in FORMS if form.law]
TARGETS = {
    "life table": ["k", "fecundity", "juvenile_survival", "adult_survival"],
    "vital rates": ["k", "fecundity", "juvenile_survival", "adult_survival", "growth_rate"],
    "logistic": ["k", "growth_rate"],
}


def uniform(low, high):
    return {"prior": "uniform", "min": low, "max": high}


class Maker:
    """Builds up the overrides of an empty scan file."""

    def __init__(self, kind, law, rng, folder):
        self.kind, self.law, self.rng, self.folder = kind, law, rng, folder
        self.set = {"population.first_year": FIRST, "population.last_year": LAST}
        self.ages = 0 if kind == "logistic" else self.pick(2, 3, 5, 8, 21, 40)
        # Without any series that counts them, the kernel leaves the males out.
        self.series = (
            self.pick(["pups", "females"], list(FORMS[0].series)) if self.ages else ["total"]
        )
        self.observable = self.series + ["birth_rate"] * bool(self.ages)
        self.halves = self.chance(0.5)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def chance(self, share):
        return bool(self.rng.random() < share)

    def maybe(self, name, *choices, share=0.5):
        if self.chance(share):
            self.set[name] = self.pick(*choices)

    def window(self, least):
        first = int(self.rng.integers(FIRST, LAST - least))
        return [first, int(self.rng.integers(first + least - 1, LAST + 1))]

    def years(self, count, repeats=False):
        return sorted(self.rng.choice(range(FIRST, LAST + 1), count, replace=repeats).tolist())

    def write(self, name, header, rows):
        with (path := self.folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header, *rows])
        return path

    def shapes(self):
        halves = [0.5, 1, 2.5, 3, 4.5, 7.5]
        return halves if self.halves else {"prior": "log-uniform", "min": 0.2, "max": 8}

    def life_table(self):
        rng, ages, plus_group = self.rng, self.ages, self.chance(0.5)
        survival = rng.uniform(0.75, 0.98, ages)
        survival[0] = rng.uniform(0.4, 0.6)
        survival[-1] *= plus_group
        breeds = np.arange(ages) >= rng.integers(1, min(ages, 5))
        fecundity = rng.uniform(0.25, 0.45, ages) * breeds
        fecundity[:-1] *= rng.choice([1, 0.03, 0], ages - 1, p=[0.85, 0.1, 0.05])
        table = {"age": range(ages), "female_survival": survival, "fecundity": fecundity}
        if self.chance(0.7):
            table["male_survival"] = rng.uniform(0.5, 0.9, ages) * (rng.random(ages) > 0.05)
        self.set |= {
            "population.life_table": self.write("life", table, zip(*table.values(), strict=True)),
            "model.juvenile_ceilings": [0.99] * int(rng.integers(1, min(ages, 4))),
            "model.plus_group": plus_group,
            "model.balance_life_table": self.chance(0.5),
            "model.fecundity_ceiling": self.pick(0.5, 0.8),
            "male_juvenile_ratio": self.pick(1, uniform(1, 1.5)),
        }
        self.maybe("model.first_fecundity_age", *range(1, min(ages, 6)))
        for rate in ("juvenile", "adult", "fecundity"):
            self.set |= {f"m_{rate}": [0, 0.1, 0.3, 0.6, 1], f"z_{rate}": self.shapes()}
        if self.kind != "thesis" and self.chance(0.4):
            self.set["adult_mortality_scale"] = uniform(0.6, 1.8)
            self.set["model.balance_life_table"] = True
        if self.chance(0.35):
            curve = self.set["model.pup_survival"] = self.pick("smith", "eberhardt", "swartzman")
            self.set |= {
                "model.density_index": "females" if curve == "smith" else "pups",
                "model.smith_max_survival": 0.95,
                "model.smith_intercept": 1.2,
                "model.smith_slope": 2e-4,
                "model.swartzman_mortality": 0.02,
                "model.eberhardt_max_survival": 0.9,
                "model.eberhardt_shape": 1.5,
                "model.eberhardt_max_pups": 2000,
                "model.swartzman_sea_survival": 0.95,
                "swartzman_shape": [1e-3, 2e-3],
            }
            if self.kind == "thesis":
                self.maybe("model.density_index", *self.series)

    def stock(self):
        if self.ages:
            self.set |= {"density_lag": self.pick([0], [1], [3, 0])}
            self.set |= {"cap_density": self.pick([False], [True, False])}
            self.maybe("model.density_index", *self.series, share=0.8)
            self.maybe("model.orphans_die", False, True, share=0.8)
            self.maybe("model.removal_first_age", *range(min(self.ages, 6)))
            self.maybe("model.abundance_series", "age_1_plus", share=0.3)
            self.maybe("model.mnpl_series", "pups", "total")
            counts = [(year, 900) for year in self.years(6)]
            self.maybe("population.observed_pups", self.write("pups", ("year", "pups"), counts))
        if self.kind == "logistic":
            self.set |= {"model.structure": self.law.structure, "max_growth_rate": uniform(0, 0.25)}
            self.set |= {n: self.pick(uniform(0, 0.5), [0, 0.1]) for n in self.law.coefficients}
            peak = [{"mnpl_over_k": uniform(0.38, 0.9)}] * self.law.has(Part.LOGISTIC_CURVE)
            self.set |= self.pick({"z": self.shapes()}, *peak)
        elif self.kind == "vital rates":
            self.set |= {
                "first_year_survival": self.pick(0.8, uniform(0.6, 1)),
                "adult_survival": self.pick(0.95, uniform(0.88, 0.99)),
                "age_at_first_birth": self.pick([min(self.ages, 9) - 1], [5, 7]),
                "max_growth_rate": self.pick(0.04, uniform(0, 0.14)),
                "z": self.shapes(),
            }
        else:
            self.life_table()

    def start(self):
        if not self.ages or (self.kind != "thesis" and self.chance(0.6)):
            self.set["initial_depletion"] = self.pick(1, [0.4, 1], uniform(0.1, 1))
        else:
            self.set["initial_pups"] = uniform(200, 2500)
            if self.chance(0.5):
                self.set["model.initial_ages"] = "equilibrium"
                self.maybe("initial_growth", 1.08, uniform(1, 1.1))
        if self.kind != "thesis" and "model.pup_survival" not in self.set and self.chance(0.5):
            self.set["abundance"] = {"prior": "log-normal", "median": 3000, "cv": 1}
            self.set["abundance_year"] = self.years(self.pick(1, 2))
        else:
            self.set[self.pick("k", "pups_at_k") if self.ages else "k"] = [2000, 3000, 9000]

    def mnpl(self):
        self.set |= {"model.mnpl_years": self.window(2), "mnpl_at": self.pick("start", "end")}
        self.maybe("model.equilibrium_yield", "harvest")
        self.maybe("output.equilibrium_mnpl", True, share=0.2)
        self.maybe("output.years", self.years(2), [FIRST, LAST])
        if "mnpl_over_k" not in self.set:
            self.maybe("model.mnpl_method", "projection", "equilibrium", share=0.4)

    def stream(self, name):
        rng, rows, entry = self.rng, [], {}
        sexed, aged, ranged = self.chance(0.6), self.chance(0.5), self.chance(0.5)
        oldest = min(self.ages, 6) if self.kind == "vital rates" else max(self.ages, 2)
        for year in self.years(10):
            for sex in rng.choice(
                ["female", "male", "unknown"], self.pick(1, 2) if sexed else 1, False
            ):
                most = rng.choice([20, 200, 30_000], p=[0.5, 0.49, 0.01])
                split = int(rng.integers(1, oldest))
                spans = [[""], rng.choice(oldest, 2, False), [f"0-{split - 1}", f"{split}+"]]
                for age in self.pick(*spans) if aged else [""]:
                    low, high = np.sort(rng.uniform(0, most, 2)).round(1)
                    rows.append(
                        {
                            "year": year,
                            "age": age,
                            "sex": sex,
                            "number": high,
                            "low": low,
                            "high": high,
                        }
                    )
        header = ["year", *["age"] * aged, *["sex"] * sexed]
        header += ["low", "high"] if ranged else ["number"]
        entry["file"] = self.write(name, header, ([row[key] for key in header] for row in rows))
        if self.ages and not aged and self.chance(0.7):
            entry["ages"] = self.pick(0, 1, "0+", "1+", [1, 4], [0, 30])
        options = {"position": [0.2, uniform(0, 1)], "multiplier": [1.5, uniform(0.5, 2)]}
        options["female_share"] = [0, 0.3, 1]
        return entry | {key: self.pick(*some) for key, some in options.items() if self.chance(0.6)}

    def survey(self, name):
        error = self.pick("log-normal", "log-normal", "normal", "negative-binomial")
        correlated = error == "log-normal" and self.chance(0.5)
        years = self.years(6, repeats=not correlated)
        years[0] -= 40 * self.chance(0.4)  # outside the projection
        years[-1] += 40 * self.chance(0.2)
        share = self.pick(1, 0.6, 0.002) if error == "negative-binomial" else self.pick(1, 0.6)
        estimates = share * self.rng.uniform(2000, 9000, 6)
        series = self.pick(*(self.series if error == "negative-binomial" else self.observable))
        if series == "birth_rate":
            estimates /= 10_000
        if error == "negative-binomial":
            estimates = estimates.round() * (self.rng.random(6) > 0.15)
        rows = [*zip(years, estimates, self.rng.uniform(0.1, 0.5, 6), strict=True)]
        bare = not correlated and self.chance(0.25)
        header = ("year", "estimate") if bare else ("year", "estimate", "cv")
        entry = {"file": self.write(name, header, (row[: len(header)] for row in rows))}
        entry |= {"series": series, "error": error}
        if error == "log-normal" and self.chance(0.5):
            entry["relative"] = True
        elif share < 1:
            correction = {"prior": "log-normal", "median": 1 / share, "cv": 0.1}
            catchability = self.pick(share, uniform(0.8 * share, 1.2 * share))
            entry |= self.pick({"catchability": catchability}, {"correction": correction})
        if correlated:
            root, order = self.rng.normal(0, 0.1, (6, 9)), self.rng.permutation(6)
            labels, matrix = np.take(years, order).tolist(), (root @ root.T).tolist()
            rows = ([year, *row] for year, row in zip(labels, matrix, strict=True))
            entry["covariance"] = self.write(f"{name}_covariance", ["year", *labels], rows)
        if bare and error != "negative-binomial":
            return entry | {"extra_cv": uniform(0.1, 0.5)}
        return entry | self.pick({}, {"extra_cv": [0.2, 0.9]}, {"extra_cv": uniform(0, 0.5)})

    def series_of(self, section, make, shared):
        places = [f"population.{section}", f"{section}.one", f"{section}.two"]
        for place in (places := [place for place in places if self.chance(0.6)]):
            self.set[place] = make(place)
        if len(places) > 1 and self.chance(0.5):
            self.set[places[0]][shared] = f"{places[-1].partition('.')[2]}_{shared}"
        return places

    def environment(self):
        if self.chance(0.5):
            self.set["k_change"] = self.pick(0.5, uniform(0.3, 2))
            self.set["k_change_start"] = self.pick(1945, 1960, uniform(FIRST, LAST))
            self.maybe("k_change_years", 10, uniform(0, 30), share=0.7)
        if self.chance(0.4):
            self.set["mortality_change"] = self.pick(0.03, uniform(0, 0.1), [0, 0.05, 0.5, 1])
            self.set["mortality_change_start"] = self.pick(FIRST, [1960, 1970], uniform(1940, LAST))
        self.maybe("process_variance", 0.002, [0, 0.01], uniform(0, 0.01), share=0.3)
        if "process_variance" not in self.set:
            self.maybe(
                "process_sd", 0.05, {"prior": "half-cauchy", "scale": 0.02, "max": 0.1}, share=0.2
            )
        for n in range(self.pick(0, 1, 2, 4)):
            rows = [(year, self.rng.normal()) for year in range(FIRST - 2, LAST + 3)]
            self.set[f"covariates.v{n}"] = {
                "file": self.write(f"v{n}", ("year", "value"), rows),
                "acts_on": self.pick(*TARGETS[self.kind]),
                "effect": self.pick(-0.1, uniform(-0.2, 0.2), *["v0_effect"] * (n > 0)),
            }

    def overrides(self):
        self.stock()
        self.start()
        if self.kind != "thesis" and self.chance(0.8):
            self.environment()
        self.mnpl()
        self.series_of("removals", self.stream, "position")
        measures = ["growth_rate", "max", "min", "min_annual_growth", "oscillation_growth"]
        criteria = [
            {
                "measure": str(measure),
                "years": self.window(5),
                "series": self.pick(*self.observable),
            }
            for measure in self.rng.choice([*measures, "peak_growth"], 4)
        ]
        if surveys := self.series_of("surveys", self.survey, "extra_cv"):
            counted = self.set[surveys[0]]["series"]
            criteria[self.rng.integers(4)] = {
                "measure": self.pick("survey_max_error", "survey_rms_error"),
                **self.pick({}, {"series": counted}, {"years": [1955, 1975]}),
            }
        self.set |= {f"criteria.c{n}": one | {"max": 1e300} for n, one in enumerate(criteria)}
        return self.set | {
            "removal_scale": [0, 0.5, 1],
            "sampling.method": self.pick("sobol", "lhs", "random"),
            "sampling.count": RUNS,
            "sampling.seed": int(self.rng.integers(1000)),
        }


def valid_scan(kind, law, rng, folder):
    empty = folder / "empty.toml"
    expected = ("balances", "ceiling", "lives to breed", "to do so too", "survey(s) in", "is past")
    expected += ("has no column 'cv'",)  # and follows a series without an extra CV
    empty.touch()
    while True:
        try:
            return mnpl.load_scan(empty, Maker(kind, law, rng, folder).overrides())
        except mnpl.InputError as error:
            if not any(words in str(error) for words in expected):
                raise


@cache
def random_scan(kind, seed):
    """A scan whose criteria each reject about a fifth of the runs."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    with TemporaryDirectory() as folder:
        scan = valid_scan(kind, LAWS[seed % len(LAWS)], rng, Path(folder))
    columns = Simulator(scan).follow(space_of(scan).points(np.arange(70))).columns
    bounds = {}
    for name in scan.criteria:
        finite = columns[name][np.isfinite(columns[name])]
        side, share, away = [("min", 0.2, -1), ("max", 0.8, 1)][rng.integers(2)]
        bound = float(np.quantile(finite, share)) if len(finite) else 0.0
        bounds[f"criteria.{name}.{side}"] = bound + away * 1e-5 * max(1, abs(bound))
    return mnpl.load_scan(scan, bounds)
