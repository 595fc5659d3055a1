"""How large an input may be. Each limit is checked before the memory that it guards is spent."""

from mnpl.errors import InputError

FILE_BYTES = 32_000_000
UNPACKED_BYTES = 100_000_000
ROWS = 500_000
COLUMNS = 5_000
CELLS = 5_000_000
TEXT_CHARACTERS = 50_000_000
TITLE_ROWS = 200


def check_limit(source: str, count: int, limit: int, what: str) -> None:
    """Refuse a file that has more than `limit` of something."""
    if count > limit:
        raise InputError(
            f"{source}: over the limit of {limit:,} {what}. "
            "Check that it is the right file, or remove what is not needed."
        )
