from mnpl.cli.options import JsonOption, ScanArgument, SetOption, read_scan
from mnpl.cli.reading import show_doubts
from mnpl.cli.text import number, show, show_json, table


def command(
    source: ScanArgument, assignments: SetOption = None, as_json: JsonOption = False
) -> None:
    """Print one run, year by year, with each criterion's verdict."""
    from mnpl.analysis.points import project_one
    from mnpl.cli.summary_text import show_unverified
    from mnpl.model.variables import REJECTIONS
    from mnpl.scan.doubts import doubts
    from mnpl.scan.schema import census_series, result_variables, survey_series, unverified

    scan = read_scan(source, assignments)
    run = project_one(scan)
    series = [name for name in census_series(scan) if name not in scan.criteria]
    yearly = {name: run[name].values for name in ("year", *series)}
    measures = {
        name: run[name].item() for name in result_variables(scan) if name not in scan.criteria
    }
    criteria = {
        name: {"value": run[name].item(), "passed": passed}
        for name, passed in zip(scan.criteria, run["passed"].values.tolist(), strict=True)
    }
    failed = run.attrs["first_failed"]
    if as_json:
        verdict = {"name": scan.name, "accepted": not failed, "first_failed": failed or None}
        details = {"criteria": criteria, "measures": measures, "trajectory": yearly}
        show_json(verdict | details | {"doubts": doubts(scan), "unverified": unverified(scan)})
        return

    show_doubts(doubts(scan))
    show(f"{scan.name}\n")
    titles = {"pups": "Pups", "females": "Females 1+", "total": "Total"}
    titles |= {"age_1_plus": "Ages 1+"} if scan.model.abundance_series == "age_1_plus" else {}
    surveyed = {one.series for one in survey_series(scan).values()}
    if "birth_rate" in surveyed | {one.series for one in scan.criteria.values()}:
        titles["birth_rate"] = "Birth rate"
    titles = {name: title for name, title in titles.items() if name in yearly}
    columns = [map(str, yearly["year"]), *(map(number, yearly[name]) for name in titles)]
    show(table([("Year", *titles.values()), *zip(*columns, strict=True)]))
    rows = [("Criterion", "Value", "Bounds", "Verdict")]
    for name, found in criteria.items():
        outcome = "passes" if found["passed"] else "FAILS"
        rows.append((name, number(found["value"], 4), scan.criteria[name].bounds_text, outcome))
    show("\n" + table(rows, left=(0, 2, 3)) + "\n" if criteria else "")
    at_edge = measures.pop("mnpl_at_edge", False)
    show(
        table(
            [(run[name].attrs["long_name"], number(value, 4)) for name, value in measures.items()]
        )
    )
    if at_edge:
        show("The greatest yearly gain lies at an end of mnpl_years, so this may not be the MNPL.")
    reason = f", as {REJECTIONS[failed]}" if failed in REJECTIONS and failed not in criteria else ""
    show(f"\nRejected: {failed}{reason}." if failed else "\nAccepted.")
    show_unverified(scan)
