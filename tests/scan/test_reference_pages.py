"""Everything that a scan file can say, and that a run records, has its line in the docs."""

import re
from pathlib import Path

import pytest

from mnpl.model import variables
from mnpl.model.data import CovariateFile, RemovalFile, SurveyFile
from mnpl.model.parameters import PARAMETERS
from mnpl.scan import trial
from mnpl.scan.schema import Output, Population, Prior, Sampling

DOCS = Path(__file__).parents[2] / "docs"
CURVES = [name for name in PARAMETERS if name.startswith(("smith", "eberhardt", "swartzman"))]
KEYS = [*(PARAMETERS.keys() - CURVES), *Prior.model_fields]
KEYS += [key for section in (Population, Sampling, Output) for key in section.model_fields]
RESULTS = [*variables.MEASURES, *variables.EQUILIBRIUM_MEASURES, "min_abundance", "log_likelihood"]
RESULTS += [*variables.BIRTH_RATES]
RESULTS += [f"{name}_Y" for name in variables.YEARLY_MEASURES]


def named(page, tables_only):
    lines = (DOCS / page).read_text("utf-8").splitlines()
    text = "\n".join(line for line in lines if line.startswith("|") or not tables_only)
    return set(re.findall(r"`(\w+)[` ]", text))


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("reference/scan-file.md", KEYS),
        ("methods/trials.md", trial.KEYS),
        ("methods/model.md", [*CURVES, *RESULTS, *variables.STATISTICS, *variables.REJECTIONS]),
        ("methods/environment.md", [f"{name}_Y" for name in variables.PRESENT_MEASURES]),
    ],
)
def test_each_name_has_its_row(page, names):
    assert set(names) - named(page, tables_only=True) == set()


def test_each_key_of_a_series_is_explained():
    keys = {key for kind in (RemovalFile, SurveyFile, CovariateFile) for key in kind.model_fields}
    assert keys - named("reference/scan-file.md", tables_only=False) == set()
