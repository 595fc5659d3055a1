"""The folder of other people's data, which are not shipped: see validation/public-data.md."""

import os
from pathlib import Path

from mnpl.errors import InputError

SETTING = "MNPL_PUBLIC_DATA"
_BESIDE_THE_CHECKOUT = Path(__file__).parents[2] / "shared" / "data" / "public"


def public_folder() -> Path:
    """The folder that MNPL_PUBLIC_DATA names, or else ../shared/data/public beside the checkout."""
    folder = Path(os.environ.get(SETTING) or _BESIDE_THE_CHECKOUT).expanduser().absolute()
    if not folder.is_dir():
        raise InputError(
            f"{folder}: no such folder. Set {SETTING} to the folder of other people's data; "
            "validation/public-data.md says where each file comes from."
        )
    return folder
