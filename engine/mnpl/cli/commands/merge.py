from mnpl.cli.options import JsonOption, StoreArgument
from mnpl.cli.stopping import stoppable


def command(store: StoreArgument, as_json: JsonOption = False) -> None:
    """Finish a store after its shards have run, and print its summary."""
    with stoppable():
        from mnpl.analysis.summary import summary_of
        from mnpl.cli.summary_text import show_summary
        from mnpl.execution.merge import merge_store
        from mnpl.store.reading import Results

        merge_store(store)
    show_summary(summary_of(Results(store)), as_json)
