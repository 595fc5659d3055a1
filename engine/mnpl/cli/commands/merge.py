from mnpl.cli.options import JsonOption, StoreArgument
from mnpl.cli.stopping import stoppable


def command(store: StoreArgument, as_json: JsonOption = False) -> None:
    """Finish a store after its shards have run, and print its summary."""
    with stoppable():
        from mnpl.analysis.summary import summary_of
        from mnpl.cli.summary_text import show_summary
        from mnpl.execution.merge import merge_store
        from mnpl.store.manifest import holds_cases
        from mnpl.store.reading import Results

        merge_store(store)
    if holds_cases(store):
        from mnpl.cli.trial_text import show_trials
        from mnpl.store.cases import read_cases

        show_trials(read_cases(store), as_json)
    else:
        show_summary(summary_of(Results(store)), as_json)
