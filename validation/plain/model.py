"""The model of docs/methods/model.md in plain Python, a run at a time. The kernel must agree.

It shares no code with the engine. `scan` is a resolved scan as a store's attributes hold it, and
`point` gives one value for each of its parameters, "run" for the noise, and "k" if the scan
solves for it.
"""

import math
from collections.abc import Callable
from typing import Any

from validation.plain.history import History

Ages = list[float]
Census = dict[str, float]


def bisect(rising: Callable[[float], float], low: float, high: float) -> float:
    """The root of a rising function, to machine precision."""
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return middle


def survivorship(survival: Ages, growth: float = 1.0) -> Ages:
    """l[a] / lambda^a. The last age holds its own survivors too, if it has any."""
    alive = [1.0]
    for rate in survival[:-1]:
        alive.append(alive[-1] * rate / growth)
    alive[-1] *= 1 / (1 - survival[-1] / growth) if survival[-1] < growth else math.nan
    return alive


def births(females: Ages, fecundity: Ages) -> float:
    return sum(number * rate for number, rate in zip(females, fecundity, strict=True))


def growth_rate(survival: Ages, fecundity: Ages) -> float:
    """Lambda: the root of the Euler-Lotka equation."""
    if not fecundity[-1]:
        survival = [*survival[:-1], 0.0]
    return bisect(lambda g: 1 - births(survivorship(survival, g), fecundity), survival[-1], 10)


def survive(numbers: Ages, survival: Ages) -> Ages:
    """Everyone ages a year. Age 0 is left empty for the births."""
    survivors = [number * rate for number, rate in zip(numbers, survival, strict=True)]
    return [0.0, *survivors[:-2], survivors[-2] + survivors[-1]]


def census(females: Ages, males: Ages) -> Census:
    return {
        "pups": females[0] + males[0],
        "females": sum(females[1:]),
        "total": sum(females) + sum(males),
        "age_1_plus": sum(females[1:]) + sum(males[1:]),
    }


class PlainAgeless:
    def __init__(self, scan: dict[str, Any], point: dict[str, Any]) -> None:
        self.given = given = {**scan["population"], **scan["model"], **point}
        self.history, self.counted = History(scan, given), "total"
        self.at_k = {"total": given["k"]}
        self.z = given.get("z") or bisect(
            lambda z: math.exp(-math.log1p(z) / z) - given["mnpl_over_k"], 1e-9, 1e9
        )

    def growth(self, x: float, r: float) -> float:
        """The yearly gain per animal."""
        if self.given["structure"] == "ricker":
            return float((1 + r) ** (1 - x**self.z) - 1)
        if d := self.given.get("depensation"):
            r *= 1 - 0.5 ** (x / d)
        return float(r * (1 - x**self.z))

    def project(self, undisturbed: bool = False) -> dict[int, Census]:
        """The census of each year. Undisturbed, there are no removals and nothing changes."""
        given, history, censuses = self.given, self.history, {}
        size = given["initial_depletion"] * given["k"]
        for year in range(given["first_year"], given["last_year"] + 1):
            size, when = 0.0 if size < 1 else size, None if undisturbed else year
            censuses[year] = {"total": size}
            r = given["max_growth_rate"] * history.factor("growth_rate", when)
            x = size / (given["k"] * history.k_factor(when))
            catch = 0 if undisturbed else sum(number for number, _, _ in history.removals(year))
            size = (size + size * self.growth(x, r) - catch) * history.left(when)
        return censuses

    def production(self, x: float) -> tuple[Census, float]:
        size = x * self.given["k"]
        return {"total": size}, size * self.growth(x, self.given["max_growth_rate"])


class PlainModel:
    """With ages, from a life table or from two survival rates."""

    def __init__(self, scan: dict[str, Any], point: dict[str, Any]) -> None:
        self.given = given = {**scan["population"], **scan["model"], **point}
        self.history, self.counted = History(scan, given), given.get("abundance_series", "total")
        self.curve, self.tabled = given["pup_survival"], "life_table" in given
        table = given["life_table"] if self.tabled else self.built_table()
        self.oldest = len(table["fecundity"]) - 1
        self.juveniles = len(given["juvenile_ceilings"]) if self.tabled else 1
        self.plus_group = given.get("plus_group", table["open_ended"])
        self.first_breeder = next(a for a, rate in enumerate(table["fecundity"]) if rate > 0)
        self.fecundity = table["fecundity"]
        self.survival = self.scaled(table["female_survival"])
        self.male_survival = self.scaled(table["male_survival"]) if "male_survival" in table else []
        if given["balance_life_table"] or self.curve != "allen":
            self.survival[0] /= births(survivorship(self.survival), self.fecundity)

        per_pup = self.stable_census(self.survival, self.males(self.survival), 1.0)
        if self.curve != "allen":  # K is where the curve gives the survival that balances the table
            pups = bisect(lambda p: self.survival[0] - self.pup_survival(per_pup, p), 0, 1e12)
            pups = pups if 1e-9 < pups < 1e11 else math.nan
        else:
            pups = given["k"] / per_pup[self.counted] if "k" in given else given["pups_at_k"]
        self.at_k = {series: pups * share for series, share in per_pup.items()}

        beyond_the_thesis = {"initial_depletion", "abundance_year", "adult_mortality_scale"}
        beyond_the_thesis |= {"max_growth_rate", "k_change", "mortality_change"}
        beyond_the_thesis |= {"process_variance", "process_sd"}
        self.can_die_out = bool(beyond_the_thesis & given.keys() or scan.get("covariates"))

    def needed_fecundity(self, growth: float) -> float:
        """For this lambda, in a stock without a life table."""
        first, later = self.given["first_year_survival"], self.given["adult_survival"]
        age = self.given["age_at_first_birth"]
        return float(growth ** (age - 1) * (growth - later) / (first * later ** (age - 1)))

    def built_table(self) -> dict[str, Any]:
        age = self.given["age_at_first_birth"]
        survival = [self.given["first_year_survival"]] + [self.given["adult_survival"]] * age
        fecundity = [0.0] * age + [self.needed_fecundity(1)]
        return {"female_survival": survival, "fecundity": fecundity, "open_ended": True}

    def closed(self, survival: Ages) -> Ages:
        return [*survival[:-1], survival[-1] if self.plus_group else 0.0]

    def scaled(self, survival: Ages) -> Ages:
        power, young = self.given.get("adult_mortality_scale", 1), self.juveniles
        return self.closed([*survival[:young], *(rate**power for rate in survival[young:])])

    def stable_census(self, survival: Ages, male_survival: Ages, growth: float) -> Census:
        """Per pup."""
        counts = census(survivorship(survival, growth), survivorship(male_survival, growth))
        return {series: count / 2 for series, count in counts.items()}

    def pup_survival(self, counted: Census, times: float = 1.0) -> float:
        """Equations 7-9 of the thesis."""
        c = {key.removeprefix(f"{self.curve}_"): value for key, value in self.given.items()}
        pups, females = counted["pups"] * times, counted["females"] * times
        if self.curve == "smith":
            rate = min(c["max_survival"], c["intercept"] - c["slope"] * females)
        elif self.curve == "eberhardt":
            room = c["shape"] * (c["max_pups"] - pups / 2) / 1000
            rate = c["max_survival"] * (1 - math.exp(min(-room, 300)))
            rate /= math.prod(self.survival[1 : self.juveniles])
        else:
            rate = c["sea_survival"] * (1 - c["mortality"] * math.exp(min(c["shape"] * pups, 300)))
        return float(min(1, max(0, rate)))

    def rates(
        self, counted: Census, year: int | None = None, capped: bool = True
    ) -> tuple[Ages, Ages]:
        """Female survival and fecundity, in response to a census."""
        given, index = self.given, self.given["density_index"]
        x = counted[index] / self.at_k[index]
        x = min(x, 1) if given["cap_density"] and capped else x

        def allen(rate: float, scope: float, z: float) -> float:
            return float(max(0, rate + scope * (1 - x**z))) if scope else rate

        def responding(rate: float, ceiling: float, kind: str) -> float:
            return allen(rate, given[f"m_{kind}"] * (ceiling - rate), given.get(f"z_{kind}", 1))

        if not self.tabled:
            r = given["max_growth_rate"] * self.history.factor("growth_rate", year)
            *none, at_k = self.fecundity
            scope = self.needed_fecundity(1 + r) - at_k
            return self.survival, [*none, allen(at_k, scope, given["z"])]
        survival = [
            responding(rate, given["juvenile_ceilings"][age], "juvenile")
            if age < self.juveniles
            else responding(rate, 1, "adult")
            for age, rate in enumerate(self.survival)
        ]
        if self.curve != "allen":
            survival[0] = self.pup_survival(counted)
        first = given.get("first_fecundity_age", self.first_breeder)
        fecundity = [
            responding(rate, given["fecundity_ceiling"], "fecundity") if age >= first else rate
            for age, rate in enumerate(self.fecundity)
        ]
        return self.closed(survival), fecundity

    def rates_at(self, x: float) -> tuple[Ages, Ages]:
        return self.rates({series: x * count for series, count in self.at_k.items()}, capped=False)

    def males(self, survival: Ages, year: int | None = None) -> Ages:
        """Male survival, given the females'."""
        ratio = self.given["male_juvenile_ratio"] ** (1 / self.juveniles)
        own = self.with_covariates(self.male_survival, year) if self.male_survival else survival
        return [rate / ratio for rate in survival[: self.juveniles]] + own[self.juveniles :]

    def with_covariates(self, survival: Ages, year: int | None) -> Ages:
        young, old = (self.history.factor(f"{age}_survival", year) for age in ("juvenile", "adult"))
        return [min(1, s * (young if a < self.juveniles else old)) for a, s in enumerate(survival)]

    def first_year(self) -> tuple[Ages, Ages, Ages]:
        """Females, males, and the fecundity that bore the pups."""
        given, stable = self.given, self.given["initial_ages"] == "stable"
        survival, fecundity = self.rates_at(given.get("initial_depletion", 0 if stable else 1))
        growth = growth_rate(survival, fecundity) if stable else given.get("initial_growth", 1.0)
        females, males = survivorship(survival, growth), survivorship(self.males(survival), growth)
        if "initial_depletion" in given:
            size = given["initial_depletion"] * self.at_k[self.counted]
            pups = size / census(females, males)[self.counted]
        else:
            pups = given["initial_pups"] / 2
        return [pups * n for n in females], [pups * n for n in males], fecundity

    def remove(self, females: Ages, males: Ages, fecundity: Ages, year: int) -> None:
        before = list(females)
        usual = self.given.get("removal_first_age", self.first_breeder), None
        for number, female_share, ages in self.history.removals(year):
            first, last = ages or usual
            taken = slice(min(first, self.oldest), None if last is None else last + 1)
            for numbers, share in ((females, female_share), (males, 1 - female_share)):
                if (present := sum(numbers[taken])) > 0:
                    left = max(0, 1 - share * number / present)
                    numbers[taken] = [n * left for n in numbers[taken]]
        if self.given["orphans_die"]:
            orphans = births([n - left for n, left in zip(before, females, strict=True)], fecundity)
            for numbers in (females, males):
                left = numbers[0] - orphans  # less than a rounding error is none
                numbers[0] = 0.0 if left < 1e-12 * numbers[0] else left

    def project(self, undisturbed: bool = False) -> dict[int, Census]:
        """The census of each year. Undisturbed, there are no removals and nothing changes."""
        first_year, history, censuses, felt = self.given["first_year"], self.history, {}, {}
        females, males, fecundity = self.first_year()
        for year in range(first_year, self.given["last_year"] + 1):
            when = None if undisturbed else year
            if self.can_die_out and sum(females) + sum(males) < 1:
                females, males = [0.0] * len(females), [0.0] * len(males)
            censuses[year], k_factor = census(females, males), history.k_factor(when)
            felt[year] = {series: count / k_factor for series, count in censuses[year].items()}
            mothers = sum(females[self.first_breeder :])
            censuses[year]["birth_rate"] = censuses[year]["pups"] / mothers if mothers else 0.0
            if not undisturbed:
                self.remove(females, males, fecundity, year)
            lagged = felt[max(first_year, year - self.given["density_lag"])]
            survival, fecundity = self.rates(lagged, when)
            survival = self.with_covariates(survival, when)
            females, males = survive(females, survival), survive(males, self.males(survival, when))
            bearing, left = history.factor("fecundity", when), history.left(when)
            fecundity = [rate * bearing for rate in fecundity]
            females[0] = males[0] = births(females, fecundity)
            females, males = [n * left for n in females], [n * left for n in males]
        return censuses

    def production(self, x: float) -> tuple[Census, float]:
        """The stable population at a relative density, and the yearly yield that holds it there."""
        survival, fecundity = self.rates_at(x)
        index = {"allen": self.given["density_index"], "smith": "females"}.get(self.curve, "pups")

        def sized(per_pup: Census) -> Census:
            return {name: x * self.at_k[index] * n / per_pup[index] for name, n in per_pup.items()}

        def harvested(rates: Ages, share: float) -> Ages:
            return [rates[0], *(rate * (1 - share) for rate in rates[1:])]

        if not births(survivorship(survival), fecundity) > 1:  # it cannot grow
            return dict.fromkeys(self.at_k, math.nan), math.nan
        if self.given.get("equilibrium_yield") == "harvest":
            share = bisect(
                lambda e: 1 - births(survivorship(harvested(survival, e)), fecundity), 0, 1
            )
            sexes = (harvested(rates, share) for rates in (survival, self.males(survival)))
            sizes = sized(census(*map(survivorship, sexes)))
            return sizes, share * sizes["age_1_plus"]
        growth = growth_rate(survival, fecundity)
        sizes = sized(self.stable_census(survival, self.males(survival), growth))
        return sizes, (growth - 1) * sizes[self.counted]


def plain_model(scan: dict[str, Any], point: dict[str, Any]) -> PlainModel | PlainAgeless:
    has_ages = scan["model"].get("structure", "leslie") == "leslie"
    return PlainModel(scan, point) if has_ages else PlainAgeless(scan, point)


def solve_for_k(scan: dict[str, Any], point: dict[str, Any]) -> float:
    """A K at which the census of `abundance_year` is `abundance`. NaN if bisection finds none."""
    given = scan["model"] | point
    short = scan | {"population": scan["population"] | {"last_year": given["abundance_year"]}}

    def excess(log_k: float) -> float:
        model = plain_model(short, point | {"k": math.exp(log_k)})
        reached = model.project()[given["abundance_year"]][model.counted]
        return float(reached / given["abundance"] - 1)

    log_k = bisect(excess, 0, 30)
    return math.exp(log_k) if abs(excess(log_k)) < 1e-9 else math.nan
