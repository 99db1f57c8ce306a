"""MkDocs hooks that turn the repository's Markdown into the site.

The pages are written to be read in a checkout, so they link to files outside `docs/` and follow
GitHub's Markdown. Each file or folder that they link to becomes a page; the README is the first.
"""

import json
import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
LEXERS = {".fz": "fuzz", ".py": "python"}
# Long pages rank low, but a built-in's name should lead to the reference before it does to a use.
SEARCH_BOOSTS = {"language.md": 3, "glossary.md": 2, "examples": 0.3, "fuzzc": 0.3}
CODE_OR_LINK = re.compile(r"^(```+).*?^\1$|`[^`\n]*`|\]\((?!\w+:)(?P<to>[^)#\s]+)", re.M | re.S)

_origins: dict[str, Path] = {}
"""For each page that is not under `docs/`, the file or folder that it shows."""


def on_files(files, config):
    _origins.clear()
    pending = [ROOT / "README.md", *DOCS.rglob("*.md")]
    seen = set()
    while pending:
        path = pending.pop()
        if path in seen or not path.exists():  # MkDocs reports a link that leads nowhere
            continue
        seen.add(path)
        if path.suffix == ".md":
            links = CODE_OR_LINK.finditer(path.read_text("utf-8"))
            pending += [_target(path, link["to"]) for link in links if link["to"]]
        if not path.is_relative_to(DOCS):
            uri, unlisted = _uri(path), InclusionLevel.NOT_IN_NAV
            _origins[uri] = path
            files.append(File.generated(config, uri, content=_page(path), inclusion=unlisted))
    return files


def on_page_markdown(markdown, page, config, files):
    uri = page.file.src_uri
    origin = _origins.get(uri, DOCS / uri)
    page.meta["search"] = {"boost": SEARCH_BOOSTS.get(uri.split("/")[0], 1)}

    def relinked(found):
        if not found["to"]:
            return found[0]
        target = _uri(_target(origin, found["to"]))
        return "](" + posixpath.relpath(target, posixpath.dirname(uri) or ".")

    markdown = CODE_OR_LINK.sub(relinked, markdown)
    markdown = re.sub(
        r"^```fuzz refused (\S+)$", r'```fuzz title="Refused: \1"', markdown, flags=re.M
    )
    return re.sub(r"^\|.*", _unescape_bars, markdown, flags=re.M)


def _target(page: Path, link: str) -> Path:
    path = (page.parent / link).resolve()
    return path / "README.md" if (path / "README.md").exists() else path


def _uri(path: Path) -> str:
    """Where a file or folder of the repository lies among the site's sources."""
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    if path == ROOT / "README.md":
        return "index.md"
    return path.relative_to(ROOT).as_posix().removesuffix(".md") + ".md"


def _page(path: Path) -> str:
    if path.suffix == ".md":
        return path.read_text("utf-8")
    if path.suffix == ".ipynb":
        return "\n\n".join(map(_cell, json.loads(path.read_text("utf-8"))["cells"]))
    if path.is_dir():
        sources = sorted(file for file in path.iterdir() if file.suffix in LEXERS)
        body = "\n\n".join(f"## {file.name}\n\n{_listing(file)}" for file in sources)
    else:
        body = _listing(path)
    return f"# {path.relative_to(ROOT).as_posix()}\n\n{body}"


def _listing(path: Path) -> str:
    return _fenced(LEXERS.get(path.suffix, "text"), path.read_text("utf-8"))


def _cell(cell) -> str:
    text = "".join(cell["source"])
    if cell["cell_type"] == "markdown":
        return text
    return _fenced("fuzz" if text.startswith("%%fuzz") else "python", text)


def _fenced(language: str, text: str) -> str:
    return f"````{language}\n{text.rstrip()}\n````"


def _unescape_bars(row: re.Match[str]) -> str:
    """GitHub needs `\\|` in a table's code spans. Python-Markdown would print the backslash."""
    return re.sub(r"(`+).*?\1", lambda code: code[0].replace(r"\|", "|"), row[0])
