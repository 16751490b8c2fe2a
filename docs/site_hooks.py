"""Lay the site out as the repository is, so that one relative link serves in both."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
_LINKED_FILE = re.compile(r"\]\(([^)#:]+)[#)]")
_CODE = re.compile(r"`[^`]*`")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Publish the theme, the README, the manual's pages, and every file that those lead to."""
    theme = [file for file in files if file.src_dir != config.docs_dir]
    found = {ROOT / "README.md", *Path(config.docs_dir).glob("*.md")}
    unread = list(found)
    while unread:
        page = unread.pop()
        for target in _LINKED_FILE.findall(page.read_text(encoding="utf-8")):
            path = (page.parent / target).resolve()
            if path.is_file() and path not in found:
                found.add(path)
                if path.suffix == ".md":
                    unread.append(path)
    names = sorted(path.relative_to(ROOT).as_posix() for path in found)
    own = [File(name, str(ROOT), config.site_dir, config.use_directory_urls) for name in names]
    return Files([*theme, *own])


def on_page_markdown(markdown: str, **_: object) -> str:
    """Drop the backslash that GitHub needs before a bar in a table's code, as it would show."""
    return "\n".join(
        _CODE.sub(lambda code: code[0].replace("\\|", "|"), line) if line.startswith("|") else line
        for line in markdown.split("\n")
    )
