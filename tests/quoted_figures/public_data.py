"""Figures that are worked out from other people's data, in the folder `data`."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

import mnpl
from mnpl.estimators import fit_logistic
from mnpl.estimators.counts import corrected_abundance
from validation.estimators import count_adjustment, haulout_timing, mark_recapture
from validation.published import steller


def _row(label, *cells):
    return f"| {' | '.join((label, *cells))} |"


def _day(number):
    day = date(1995, 12, 31) + timedelta(round(number))
    return f"{day.day} {day:%B}"


def _clock(hours):
    return "{:02}:{:02}".format(*divmod(round(60 * hours), 60))


def counts(data):
    theta = count_adjustment.BELLINGHAM["theta"], count_adjustment.bellingham(data)["theta"]
    yield "`--as-published` | {} | {:.6f} |".format(*theta)
    count, se, *theirs = count_adjustment.BOVENG["Gulf of Alaska"]
    factor = count_adjustment.BOVENG_CORRECTION
    yield _row(
        "Boveng's {:,} (SE {:,}) times {} ({})".format(count, se, *factor),
        "{:,} ({:,})".format(*theirs),
        "{:,.1f} ({:,.1f})".format(*corrected_abundance(count, se, *factor)),
    )

    rows, paper = count_adjustment.gulf_rows(data), count_adjustment.BOVENG_PEAKS
    fits = [count_adjustment.fit_gulf(rows, Path(), hours) for hours in (0, 2)]
    far = [count_adjustment.share_far_from_low(rows, hours) for hours in (0, 2)]
    yield f"{far[0]:.0%} of its {fits[0].counts:,} counts are not"
    yield f"that falls to {far[1]:.0%}"
    effects = [{effect.covariate: effect for effect in fit.effects} for fit in fits]
    for label, name, shown in (
        ("Ideal date", "day", _day),
        ("Ideal solar time", "hour", _clock),
        ("Ideal tide, above low water", "tide", "{:.1f} m".format),
    ):
        yield _row(label, shown(paper[name]), *(shown(each[name].standard) for each in effects))
    yield _row("Theta", str(count_adjustment.BOVENG_THETA), *(f"{fit.theta:.2f}" for fit in fits))
    yield _row(
        "Adjusted count over the sum of site means",
        str(count_adjustment.BOVENG_RATIO),
        *(f"{fit.totals[-1].adjusted / fit.totals[-1].mean:.2f}" for fit in fits),
    )
    days = effects[1]["day"]
    lower = 1 - np.exp(np.interp(paper["day"], days.values, days.log_ratio))
    yield f"{_day(paper['day'])} is only {lower:.0%} lower"


def haulout(data):
    fits = haulout_timing.juan_de_fuca(data).values()
    explained = [fit.r_squared for fit in fits]
    yield f"from {len(fits)} sites"
    yield f"explains {min(explained):.0%} to {max(explained):.0%} of"
    yield f"the tide at {sum(fit.model != '1' for fit in fits)} of them"


def logistic(data):
    """tests/estimators/test_logistic.py holds the verdicts."""
    stocks = {"coast": ["CE", "OC"], "south": ["SPS"], "north": ["SJF", "SJI", "EB"]}
    fit = fit_logistic(data / "wa_harbor_seal_1975_2019.csv", stocks=stocks, bootstrap=0)
    z = {stock.name: f"{stock.z.value:.3g}" for stock in fit.stocks}
    assert z["coast"] == z["south"]
    yield f"z is {z['coast']} for two of them, and on its upper bound of {z['north']} for the"


def _prior(prior):
    if prior.prior == "normal":
        return f"{prior.mean:g} ± {prior.sd:g}"
    return " to ".join(f"{end:,.8f}".rstrip("0").rstrip(".") for end in (prior.min, prior.max))


def public_data(data):
    scans = [mnpl.load_scan(data / name / "scan.toml") for name in ("humpback", "right-whale")]
    humpback, right = (scan.parameters for scan in scans)
    yield _row("years", *(f"{s.population.first_year}-{s.population.last_year}" for s in scans))
    cells = (f"{_prior(s.parameters['abundance'])} in {s.model.abundance_year}" for s in scans)
    yield _row("`abundance`", *cells)
    yield _row("`max_growth_rate`", *(_prior(x["max_growth_rate"]) for x in (humpback, right)))
    yield f"`z` is {humpback['z'][0]} | `mnpl_over_k` is {_prior(right['mnpl_over_k'])} |"
    yield f"| none | {_prior(right['process_variance'])} |"
    for stream in ("early", "modern"):
        yield f"{stream} {_prior(humpback[f'{stream}_multiplier'])}"
    yield f"| 1 until {scans[1].removals['early'].years[1]};"
    for stream in ("middle", "late"):
        yield f"{_prior(right[f'{stream}_multiplier'])} until {scans[1].removals[stream].years[1]}"
    yield f"fewer than {scans[1].criteria['haplotypes'].min:g} whales"
    yield "| {:,} | {:,} |".format(*(scan.sampling.effective_samples for scan in scans))

    for name in steller.SCHEDULES:
        yield f"leaves {steller.schedule(data, name)['net reproductive rate']:.3f} daughters"


def survival(data):
    theirs, ours = mark_recapture.MARK, mark_recapture.dippers(data)
    cells = (f"{each['survival']:.6f} ({each['its SE']:.6f})" for each in (theirs, ours))
    yield _row("Dippers in MARK: survival (SE)", *cells)
    yield _row("Dippers in MARK: AICc", *(f"{each['AICc']:.3f}" for each in (theirs, ours)))
    both = mark_recapture.E_SURGE, mark_recapture.shearwaters(data)
    yield "survival of breeders | {:.6f} | {:.6f} |".format(*(x["survival, breeder"] for x in both))
    yield "-2 ln L | {:.3f} | {:.3f} |".format(*(each["-2 ln L"] for each in both))
