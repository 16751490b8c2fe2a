"""Name the options in a message as Python spells them.

The library words each message once, with flags. `respell` turns `--demand-scale` into
`demand_scale`, `--congestion bpr` into `congestion="bpr"` and `--no-strict` into `strict=False`.
"""

import json
import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, Literal, get_args, get_origin

from rcep_geo.options import Options
from rcep_geo.options.base import flag_of

_QUOTED = r"(?<!\w)'[^']*'(?!\w)"
_WORD_END = r"(?=[.,;:)]*(?:\s|$))"
_COMMAND_LINE = (
    r"(?<!\S)rcep-geo (?:demo|prepare|plan|evaluate|sweep|report|repair|paper|qgis-plugin)\b"
    r".*?(?=[.,;](?:\s|$)|$)"
)
_FLAG = rf"(?<![^\s(])(?P<flag>--[a-z][a-z-]*|-o){_WORD_END}"
_TOKEN = re.compile(f"{_QUOTED}|{_COMMAND_LINE}|{_FLAG}")
"""Quoted text and command lines are matched only so that the flags in them are passed over."""

_VALUE = re.compile(rf" (?:({_QUOTED})|(-?\d\S*?|[^\s(]*\w[:./\\]\w\S*?){_WORD_END})")
"""What cannot be the next word of the sentence: quoted text, a number, a path or `EPSG:2154`."""
_ENTRY = re.compile(rf" (?:'([^'=]+)=([^']*)'|([^\s=']+)=(\S*?){_WORD_END})")
"""`KEY=VALUE`, with or without quotes."""
_NUMBER = re.compile(r"\d+(\.\d+)?(e[+-]?\d+)?")


def respell(message: str, renamed: Mapping[str, str] | None = None) -> str:
    """Write each flag of a known option as its keyword, and leave all other text as it is.

    `renamed` is for a caller whose argument has another name than the option.
    """
    done, rest = "", message
    while token := _TOKEN.search(rest):
        done, rest = done + rest[: token.start()], rest[token.end() :]
        if token["flag"] in _switches():
            done += _switches()[token["flag"]]
        elif name := _names().get(token["flag"]):
            value, rest = _take_value(name, rest)
            keyword = (renamed or {}).get(name, name)
            done += f"{keyword}={value}" if value else keyword
        else:
            done += token[0]
    return done + rest


@cache
def _names() -> dict[str, str]:
    return {flag_of(name): name for name in Options.model_fields} | {"-o": "output"}


@cache
def _switches() -> dict[str, str]:
    """Map each switch and its opposite to a keyword with its value."""
    spelt = {}
    for name, field in Options.model_fields.items():
        if field.annotation is bool:
            opposite = name.removeprefix("no_") if name.startswith("no_") else f"no_{name}"
            spelt[flag_of(name)] = f"{name}=True"
            spelt[flag_of(opposite)] = f"{name}=False"
    return spelt


def _take_value(name: str, text: str) -> tuple[str, str]:
    """Split what follows a flag into its value in Python, if it has one, and the other text."""
    annotation = Options.model_fields[name].annotation
    if get_origin(annotation) is dict:
        return _take_entries(name, text)
    if choices := "|".join(_choices(annotation)):
        if found := re.match(rf" (?:{choices})(?:(?:\|| or )(?:{choices}))*{_WORD_END}", text):
            chosen = re.split(r"\|| or ", found[0].strip())
            return " or ".join(map(_quote, chosen)), text[found.end() :]
    elif found := _VALUE.match(text):
        quoted, word = found.groups()
        return _quote(quoted[1:-1]) if quoted else _as_literal(word), text[found.end() :]
    return "", text


def _take_entries(name: str, text: str) -> tuple[str, str]:
    """Gather `a=b --field c=d` into one dictionary."""
    entries, again = [], f" {flag_of(name)}"
    holds_text = get_args(Options.model_fields[name].annotation)[1] is str
    while found := _ENTRY.match(text):
        key, value = (part for part in found.groups() if part is not None)
        text = text[found.end() :]
        if not value and text.startswith(" "):  # The sentence goes on to list the values.
            shown = "..."
        else:
            shown = _quote(value) if holds_text else _as_literal(value)
        entries.append(f"{_quote(key)}: {shown}")
        if not text.startswith(f"{again} "):
            break
        text = text.removeprefix(again)
    return "{" + ", ".join(entries) + "}" if entries else "", text


def _choices(annotation: Any) -> Iterator[str]:
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    else:
        for inner in get_args(annotation):
            yield from _choices(inner)


def _as_literal(word: str) -> str:
    return word if _NUMBER.fullmatch(word) else _quote(word)


def _quote(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
