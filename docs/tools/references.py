"""`make references` writes the generated pages again. They are committed so that GitHub shows them."""

from pathlib import Path

from docs.tools.command_reference import command_reference
from docs.tools.rulebook_reference import rulebook_reference

_FOLDER = Path(__file__).parents[1] / "reference"
GENERATED = {_FOLDER / "commands.md": command_reference, _FOLDER / "rulebook.md": rulebook_reference}

if __name__ == "__main__":
    for page, generate in GENERATED.items():
        page.write_text(generate())
