from mnpl.cli.options import JsonOption, StoreArgument


def command(store: StoreArgument, as_json: JsonOption = False) -> None:
    """Print a store's funnel and distributions."""
    from mnpl.analysis.summary import summary_of
    from mnpl.cli.summary_text import show_summary
    from mnpl.store.reading import Results

    show_summary(summary_of(Results(store)), as_json)
