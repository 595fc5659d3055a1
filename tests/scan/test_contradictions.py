"""Entries of an assessment that contradict each other, or have no effect.

Each case is a scan that it extends, its own lines, the place to be named, and words of the fix.
"""

import pytest

from tests.scan.whales import write_whales

P, M = "[parameters]\n", "[model]\n"
EARLY, SHIPS = "[removals.early]\nfile = 'catch.csv'\n", "[surveys.ships]\nfile = 'ships.csv'\n"
LATE, ICE = "[removals.late]\nfile = 'later.csv'\n", "[covariates.ice]\nfile = 'ice.csv'\n"
NB = "error = 'negative-binomial'\n"
SOLVED = f"{P}k = false\nabundance = 3000\n"
PUPS = f"{P}initial_pups = 100\n"
LEAST = "measure = 'min', years = [1950, 2000], min = 1"
BAD_TABLES = {
    "indefinite.csv": "year,1980,1985,1990\n1980,.04,.08,0\n1985,.08,.09,0\n1990,0,0,.06\n",
    "lopsided.csv": "year,1980,1985,1990\n1980,.04,.01,0\n1985,.02,.09,0\n1990,0,0,.06\n",
    "short.csv": "year,1980,1985\n1980,.04,0\n1985,0,.09\n",
    "oblong.csv": "year,1980,1985\n1980,.04,0\n1985,0,.09\n1990,0,0\n",
    "correlations.csv": "year,1980,1985,1990\n1980,1,.5,0\n1985,.5,1,0\n1990,0,0,1\n",
    "swapped.csv": "year,low,high\n1950,300,100\n",
    "gaps.csv": "year,value\n" + "".join(f"{y},0.5\n" for y in range(1950, 2001) if y != 1977),
    "raw.csv": "year,value\n" + "".join(f"{y},{y}\n" for y in range(1950, 2001)),
    "means.csv": "year,count\n1980,310\n1985,402.5\n1990,0\n",
    "counts.csv": "year,count\n1980,310\n1985,402\n1990,0\n",
    "rates.csv": "year,birth_rate,se\n1980,0.61,0.05\n1985,0.7,0.04\n",
    "old.csv": "year,number\n1850,20\n",
    "partly.csv": "year,number\n1850,20\n1960,20\n",
}

# ruff: noqa: E501
# fmt: off
REFUSED = [
    # Kinds of survey, and laws of growth
    ("logistic", f"{SHIPS}correction = 1.5\nrelative = true", "surveys.ships: correction", "Drop one"),
    ("logistic", f"{SHIPS}correction = 1.5\ncatchability = 0.6", "surveys.ships: correction", "only one"),
    ("logistic", f"{SHIPS}catchability = 0", "surveys.ships: catchability", "greater than 0"),
    ("logistic", f"{SHIPS}error = 'normal'\nrelative = true", "surveys.ships: relative", "catchability ="),
    ("logistic", f"{SHIPS}error = 'normal'\ncovariance = 'cov.csv'", "surveys.ships: covariance", "Drop it"),
    ("logistic", f"{SHIPS}error = 'poisson'", "surveys.ships", "negative-binomial"),
    ("logistic", f"{SHIPS}correction = 1.5\n[surveys.b]\nfile = 'counts.csv'\n{NB}catchability = 'ships_catchability'", "surveys.ships: catchability", "is missing"),
    ("logistic", f"[surveys.a]\nfile = 'means.csv'\n{NB}", "means.csv", "'402.5' is no whole number"),
    ("logistic", "[surveys.a]\nfile = 'counts.csv'\nextra_cv = 0.2", "counts.csv", "negative-binomial"),
    ("logistic", "[surveys.a]\nfile = 'rates.csv'\nseries = 'birth_rate'", "surveys.a: series", "model with ages"),
    ("logistic", f"[criteria]\nbirths = {{ {LEAST}, series = 'birth_rate' }}", "criteria.births", "model with ages"),
    ("rates", f"{SHIPS}series = 'birth_rate'", "surveys.ships", "Write 70% as 0.7"),
    ("rates", f"[surveys.a]\nfile = 'counts.csv'\n{NB}series = 'birth_rate'", "surveys.a: error", "no count"),
    ("logistic", f"{P}depensation = 0.1\nmnpl_over_k = 0.6", "parameters.mnpl_over_k", "Give z"),
    ("logistic", f"{P}mnpl_over_k = 0.6\n{M}structure = 'ricker'", "parameters.mnpl_over_k", "Give z"),
    ("logistic", f"{P}depensation = 0.1\n{M}structure = 'ricker'", "parameters.depensation", 'structure = "logistic"'),
    # The form of the model
    ("logistic", f"{P}abundance = 3000\n{M}abundance_year = 1990", "parameters.abundance", "k = false"),
    ("logistic", f"{P}z = 2\nmnpl_over_k = 0.6", "parameters.mnpl_over_k", "only one"),
    ("rates", f"{PUPS}initial_depletion = 1", "parameters.initial_depletion", "only one"),
    ("logistic", f"{P}k = false", "parameters.k", "Add it, or abundance"),
    ("logistic", f"{P}z = false", "parameters.z", "Add it, or mnpl_over_k"),
    ("logistic", f"{P}initial_depletion = false", "parameters.initial_depletion", "Add it"),
    ("logistic", f"{P}max_growth_rate = false", "parameters.max_growth_rate", "Add it"),
    ("logistic", f"{M}structure = false", "first_year_survival", "structure = \"logistic\""),
    ("logistic", "[population]\nlife_table = 'life.csv'", "population.life_table", "Drop it"),
    ("logistic", "[population]\nobserved_pups = 'pups.csv'", "population.observed_pups", "Drop it"),
    ("logistic", f"{P}m_adult = 0.5", "parameters.m_adult", "no effect in the logistic"),
    ("logistic", f"{M}density_lag = 1", "model.density_lag", "Drop it"),
    ("logistic", f"{P}pups_at_k = 300", "parameters.pups_at_k", "Give k"),
    ("logistic", f"{P}structure = ['logistic', 'leslie']", "parameters.structure", "under [model]"),
    ("rates", f"{P}mnpl_over_k = 0.6", "parameters.mnpl_over_k", "structure = \"logistic\""),
    ("rates", f"{P}abundance_series = ['total']", "parameters.abundance_series", "under [model]"),
    ("rates", f"{M}removal_first_age = 7", "model.removal_first_age", "past age 6"),
    ("table", f"{P}max_growth_rate = 0.04", "parameters.max_growth_rate", "with a life table"),
    ("table", f"{P}adult_mortality_scale = 1.1", "adult_mortality_scale", "balance_life_table = true"),
    ("logistic", f"{P}mnpl_over_k = 0.6\n{M}mnpl_method = 'projection'", "model.mnpl_method", "give z"),
    # The first year, and K
    ("logistic", SOLVED, "parameters.abundance", "model.abundance_year"),
    ("logistic", f"{SOLVED}{M}abundance_year = 2010", "model.abundance_year", "1950-2000"),
    ("rates", f"{SOLVED}initial_pups = 9\n{M}abundance_year = 1950", "model.abundance_year", "later year"),
    ("table", f"{SOLVED}{M}abundance_year = 1990\npup_survival = 'smith'", "parameters.abundance", "Drop one"),
    ("rates", f"{M}initial_ages = 'equilibrium'", "model.initial_ages", "Drop one"),
    ("rates", f"{PUPS}initial_growth = 1.05", "parameters.initial_growth", "\"equilibrium\""),
    ("rates", f"{PUPS}initial_growth = 0.08\n{M}initial_ages = 'equilibrium'", "parameters.initial_growth", "1.08"),
    ("rates", f"{PUPS}initial_growth = 0.95\n{M}initial_ages = 'equilibrium'", "parameters.initial_growth", "above 0.96"),
    # Values and priors
    ("logistic", f"{P}initial_depletion = 1.2", "parameters.initial_depletion", "at most 1"),
    ("logistic", f"{P}max_growth_rate = 4", "parameters.max_growth_rate", "from 0 to 1"),
    ("logistic", f"{P}mnpl_over_k = 0.3", "parameters.mnpl_over_k", "greater than 0.367"),
    ("logistic", f"{P}k = 'big'", "parameters.k", "should be a number"),
    ("logistic", f"{P}k = inf", "parameters.k", "should be a number"),
    ("logistic", f"{P}k = {{ from = 1, too = 2, step = 1 }}", "parameters.k", "mean 'to'"),
    ("logistic", f"{P}k = {{ prior = 'uniform', min = 9, max = 1 }}", "parameters.k", "Swap them"),
    ("logistic", f"{P}k = {{ prior = 'log-uniform', min = 0, max = 9 }}", "parameters.k", "above 0"),
    ("logistic", f"{P}k = {{ prior = 'log-normal', median = 9 }}", "parameters.k", "needs 'cv'"),
    ("logistic", f"{P}k = {{ prior = 'log-normal', median = 9, cv = 1, sd = 1 }}", "parameters.k", "Remove it"),
    ("logistic", f"{P}max_growth_rate = {{ prior = 'log-normal', median = 9, cv = 0.1 }}", "max_growth_rate", "Change"),
    ("logistic", f"{P}max_growth_rate = {{ prior = 'normal', mean = 4, sd = 0.1 }}", "max_growth_rate", "Change"),
    ("rates", f"{M}adult_survival = 1", "model.adult_survival", "less than 1"),
    ("rates", f"{P}age_at_first_birth = 5.5", "parameters.age_at_first_birth", "whole number"),
    ("rates", f"{P}age_at_first_birth = {{ prior = 'uniform', min = 5, max = 9 }}", "age_at_first_birth", "List"),
    # Removals
    ("logistic", "[removals.early]\nfile = 'swapped.csv'", "swapped.csv", "above"),
    ("logistic", "[removals.early]\nfile = 'old.csv'", "removals.early", "Check the years"),
    ("logistic", "[removals]\nfile = 'later.csv'", "removals.file", "[removals.first]"),
    ("logistic", "[removals.'my catch']\nfile = 'later.csv'", "removals.my catch", "letters"),
    ("logistic", "[removals.Early]\nfile = 'later.csv'", "removals.early", "Choose another"),
    ("logistic", f"{EARLY}years = [1960, 1950]", "removals.early", "[first, last]"),
    ("logistic", f"{EARLY}position = 1.5", "removals.early: position", "from 0 to 1"),
    ("logistic", f"{EARLY}multiplier = -1", "removals.early: multiplier", "at least 0"),
    ("logistic", f"{EARLY}multiplyer = 1", "removals.early", "mean 'multiplier'"),
    ("logistic", f"{EARLY}position = 'early_position'", "removals.early", "a number or a prior"),
    ("logistic", f"{EARLY}position = 'late_position'\n{LATE}position = 'early_position'", "removals.early", "itself"),
    ("logistic", f"{LATE}position = 'erly_position'", "removals.late", "mean 'early_position'"),
    ("logistic", f"{EARLY}position = 'z'", "removals.early", "a number or a prior"),
    ("logistic", f"{LATE}position = 'early_multiplier'", "removals.late", "another series' position"),
    ("logistic", f"{P}erly_position = 0.2", "parameters.erly_position", "mean 'early_position'"),
    ("logistic", f"{EARLY}ages = '1+'", "removals.early", "Drop the key"),
    ("rates", f"{EARLY}ages = [5, 2]", "removals.early", "[first, last]"),
    ("rates", f"{EARLY}ages = 'adults'", "removals.early", "\"1+\""),
    ("rates", f"{EARLY}female_share = 50", "removals.early", "less than or equal to 1"),
    ("rates", "[removals.early]\nfile = 'aged.csv'\nages = 0", "removals.early", "Drop the key"),
    ("table", f"{EARLY}ages = '3+'\n{M}plus_group = false\nbalance_life_table = false", "removals.early", "younger"),
    ("table", f"[removals.early]\nfile = 'aged.csv'\n{M}plus_group = false", "removals.early", "Add them"),
    # Surveys and criteria
    ("logistic", f"{SHIPS}series = 'pups'", "surveys.ships", "Use \"total\""),
    ("logistic", f"{SHIPS}extra_cv = 'planes_extra_cv'", "surveys.ships", "no variable"),
    ("logistic", f"{SHIPS}covariance = 'indefinite.csv'", "surveys.ships", "not positive definite"),
    ("logistic", f"{SHIPS}covariance = 'lopsided.csv'", "surveys.ships", "Give the whole table"),
    ("logistic", f"{SHIPS}covariance = 'short.csv'", "surveys.ships", "the same years"),
    ("logistic", f"{SHIPS}covariance = 'oblong.csv'", "surveys.ships", "a column of its own"),
    ("logistic", f"{SHIPS}covariance = 'correlations.csv'", "surveys.ships", "their logarithms"),
    ("logistic", "[population]\nsurveys = 'one.csv'\n[surveys.surveys]\nfile = 'ships.csv'", "surveys.surveys", "Choose"),
    ("logistic", f"[criteria]\nx = {{ {LEAST}, series = 'pups' }}", "criteria.x", "series = \"total\""),
    ("logistic", f"[criteria]\nx = {{ {LEAST}, max = 0 }}", "criteria.x", "Swap them"),
    ("logistic", f"[criteria]\nz = {{ {LEAST} }}", "criteria.z", "Choose a different"),
    ("rates", f"[criteria]\nfecundity_ceiling = {{ {LEAST} }}", "criteria.fecundity_ceiling", "Choose"),
    ("logistic", "[criteria]\nx = { measure = 'min', min = 1 }", "criteria.x", "Add years"),
    ("logistic", "[criteria]\nx = { measure = 'peak_growth', years = [1950, 1953], max = 1 }", "criteria.x", "at least 5"),
    ("rates", "[criteria]\nx = { measure = 'survey_max_error', series = 'pups', max = 3 }", "criteria.x", "Drop series"),
    ("rates", "[criteria]\nx = { measure = 'survey_max_error', years = [1950, 1960], max = 3 }", "criteria.x", "Widen"),
    # The environment, sampling and output
    ("logistic", f"{P}k_change = 0.5", "parameters.k_change", "k_change_start"),
    ("logistic", f"{P}k_change_years = 5", "parameters.k_change_years", "parameters.k_change."),
    ("logistic", f"{P}mortality_change_start = 1970", "mortality_change_start", "parameters.mortality_change."),
    ("logistic", f"{ICE}acts_on = 'k'", "covariates.ice: effect", "Add a number or a prior"),
    ("logistic", f"{ICE}effect = 0.1", "covariates.ice", "acts_on: is missing"),
    ("logistic", f"{ICE}acts_on = 'fecundity'\neffect = 0.1", "covariates.ice", "k, growth_rate"),
    ("table", f"{ICE}acts_on = 'growth_rate'\neffect = 0.1", "covariates.ice", "Choose from"),
    ("logistic", "[covariates.ice]\nfile = 'gaps.csv'\nacts_on = 'k'\neffect = 1", "covariates.ice", "no value for 1977"),
    ("logistic", "[covariates.ice]\nfile = 'raw.csv'\nacts_on = 'k'\neffect = 1", "covariates.ice", "Subtract"),
    ("table", f"{M}pup_survival = 'eberhardt'\neberhardt_max_survival = 0.9", "model.density_index", "Set it so"),
    ("logistic", "[sampling]\nmethod = 'adaptive'\n[output]\nkeep = 'distributions'", "output.keep", "\"runs\""),
    ("logistic", "[output]\nyears = [2001]", "output.years", "last_year"),
    ("logistic", "[output]\nyears = [1990, 1990]", "output.years", "Drop one"),
]

DOUBTED = [
    ("logistic", f"{P}max_growth_rate = 0", "No rate responds to density"),
    ("table", f"{P}m_juvenile = 0", "No rate responds to density"),
    ("table", f"{M}plus_group = false", "the net reproductive rate is 0.1000"),
    ("rates", f"{P}max_growth_rate = 0.2", "fecundity_ceiling is 0.5"),
    ("logistic", f"{M}abundance_year = 1990", "model.abundance_year has no effect"),
    ("logistic", f"{M}mnpl_at = 'end'", "model.mnpl_at has no effect"),
    ("logistic", f"{M}mnpl_method = 'projection'", "need not grow through its MNPL"),
    ("rates", f"{PUPS}{M}equilibrium_yield = 'harvest'", "model.equilibrium_yield has no effect on mnpl"),
    ("logistic", f"{M}max_growth_rate = 0.04", "model.max_growth_rate has no effect"),
    ("logistic", f"{P}k_change = 0.5\nk_change_start = 2010", "so nothing changes"),
    ("logistic", f"{P}k_change = 0.5\nk_change_start = 20", "k_change_start is before 1950"),
    ("logistic", "[removals.late]\nfile = 'partly.csv'", "1 year(s) outside 1950-2000"),
    ("logistic", f"{LATE}position = 0.2", "removals.late: position has no effect"),
    ("logistic", "[removals.late]\nfile = 'catch.csv'\nyears = [1951, 1970]", "1951 of catch.csv is in 'early' too"),
    ("rates", "[removals.late]\nfile = 'aged.csv'\nfemale_share = 0.3", "female_share has no effect"),
    ("rates", "[population]\nremovals = 'later.csv'", "takes only females"),
    ("logistic", "[surveys.planes]\nfile = 'one.csv'\nrelative = true", "an index with one estimate"),
    ("rates", f"{ICE}acts_on = 'adult_survival'\neffect = 0.1", "adult_survival at K passes 1"),
    ("table", f"{ICE}acts_on = 'fecundity'\neffect = 1", "passes fecundity_ceiling"),
    ("logistic", f"{ICE}acts_on = 'growth_rate'\neffect = 3", "passes 1 a year"),
]

SOUND = [
    ("rates", "[surveys.a]\nfile = 'rates.csv'\nseries = 'birth_rate'\nerror = 'normal'"),
    ("rates", f"[criteria]\nbirth_rate = {{ {LEAST}, series = 'birth_rate' }}"),
    ("logistic", f"[surveys.a]\nfile = 'counts.csv'\n{NB}catchability = 0.1"),
    ("logistic", ""),
    ("table", ""),
    ("rates", f"{SOLVED}{M}abundance_year = 1990\n{SHIPS}covariance = 'cov.csv'"),
    ("rates", f"{ICE}acts_on = 'adult_survival'\neffect = 0.01\n{EARLY}ages = [2, 9]"),
    ("logistic", f"{EARLY}years = [1950, 1951]\n[removals.late]\nfile = 'catch.csv'\nyears = [1952, 1990]"),
]
# fmt: on


@pytest.fixture
def check(cli, tmp_path):
    def run(base, text):
        for name, table in BAD_TABLES.items():
            (tmp_path / name).write_text(table)
        (write_whales(tmp_path) / "my.toml").write_text(f"extends = '{base}.toml'\n{text}")
        outcome = cli("check", "my.toml")
        return outcome.status, " ".join(outcome.err.split())

    return run


@pytest.mark.parametrize(("base", "text", "place", "fix"), REFUSED)
def test_refused(check, base, text, place, fix):
    status, message = check(base, text)
    assert status == 2 and place in message and fix in message, message
    assert "my.toml" in message or place.endswith(".csv")


@pytest.mark.parametrize(("base", "text", "words"), DOUBTED)
def test_doubted(check, base, text, words):
    status, message = check(base, text)
    assert status == 0 and words in message, message


@pytest.mark.parametrize(("base", "text"), SOUND)
def test_a_sound_scan_draws_no_warning(check, base, text):
    assert check(base, text) == (0, "")
