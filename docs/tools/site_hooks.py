"""What MkDocs does besides turning docs/ into pages."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

# A term should lead to its meaning before it leads to a long table that happens to hold it.
_SEARCH_WEIGHTS = {"glossary.md": 2, "reference/commands.md": 0.5, "reference/rulebook.md": 0.5}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The README is the site's front page."""
    readme = Path(config.docs_dir).with_name("README.md").read_text()
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Set here, because GitHub would show a page's front matter."""
    page.meta["search"] = {"boost": _SEARCH_WEIGHTS.get(page.file.src_uri, 1)}
    return markdown
