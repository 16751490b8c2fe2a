"""Read the manual: its pages, their headings and links, and the commands that they give."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]
FOLDERS = (".", "docs", "examples", "data/demo")
PAGES = sorted(page for folder in FOLDERS for page in (ROOT / folder).glob("*.md"))

_FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.M | re.S)


def read(page):
    return page.read_text(encoding="utf-8")


def list_anchors(page):
    """Name the headings as GitHub does."""
    headings = re.findall(r"^#+ (.*)", _FENCED.sub("", read(page)), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def list_links(text):
    """Return the file and the anchor of each link, except those to the web."""
    targets = re.findall(r"\]\(([^)\s]+)\)", _FENCED.sub("", text))
    return [target.partition("#")[::2] for target in targets if "://" not in target]


def list_blocks(text, *languages):
    return [body for language, body in _FENCED.findall(text) if language in languages]


def list_code(text):
    """Return each line for a shell, fenced or indented, and then each span between backticks."""
    text = text.replace("\\\n", " ")
    prose = _FENCED.sub("", text)
    fenced = [line for block in list_blocks(text, "", "sh") for line in block.splitlines()]
    return [*fenced, *re.findall(r"^ {4,}(\S.*)", prose, re.M), *re.findall(r"`([^`]+)`", prose)]


def list_commands(lines, program="rcep-geo"):
    """Return the arguments of each call of a program. A message is told by its dots."""
    parts = (part.strip() for line in lines for part in line.split("&&") if "…" not in part)
    calls = (re.fullmatch(rf"(?:\S+/|\w+=\S+ )?{program} (.*)", part) for part in parts)
    return [shlex.split(call[1], comments=True) for call in calls if call]
