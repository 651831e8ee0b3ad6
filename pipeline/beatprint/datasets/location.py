"""Where the databases are kept."""

import os
from pathlib import Path

from beatprint.core.paths import expand_home

DATA_VARIABLE = "BEATPRINT_DATA"


def data_folder(given: str | os.PathLike[str] | None = None) -> Path:
    """`given`, else $BEATPRINT_DATA, else data/ in a checkout, else the user's cache folder."""
    if named := given or os.environ.get(DATA_VARIABLE):
        return expand_home(named)
    here = Path.cwd()
    for folder in (here, *here.parents, *Path(__file__).parents):
        if os.path.isfile(folder / "pipeline" / "beatprint" / "__init__.py"):  # noqa: PTH113
            return folder / "data"
    import pooch

    return Path(pooch.os_cache("beatprint")) / "data"
