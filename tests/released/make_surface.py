"""Records what programs written against release 0.1.0 rely on. Run it as `make_workspace.py` is run.

It writes `surface-0.1.0.json` here, and that release's rulebook defaults into the package.
"""

import json
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]

if __name__ == "__main__":
    sys.path.append(str(ROOT))
    from indexmill.families import family_names, family_type
    from indexmill.rulebooks.loading import SHIPPED_FOLDER, load_rulebook, rulebook_files
    from tests.released import surface
    from tests.released.support import unpacked

    def write(path, document):
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(document, indent=1, sort_keys=True) + "\n")

    with tempfile.TemporaryDirectory() as folder:
        mill = unpacked(Path(folder))
        parts = {"commands": surface.commands(), "rulebook_keys": surface.rulebook_keys(mill)}
        parts |= {"python": surface.python_api(), "columns": surface.printed_columns(mill)}
    write(HERE / "surface-0.1.0.json", parts)
    shipped = {
        path.stem: load_rulebook(path).model_dump(mode="json") for path in rulebook_files(SHIPPED_FOLDER)
    }
    defaults = {
        name: family_type(name).rulebook_type.model_construct().model_dump(mode="json")
        for name in family_names()
    }
    write(
        ROOT / "plugins/indexmill/rulebooks/released_defaults/0.1.0.json",
        {"shipped": shipped, "defaults": defaults},
    )
