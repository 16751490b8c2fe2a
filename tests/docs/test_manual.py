import ast
import pkgutil
import re

import manual
import pytest
from manual import ROOT, list_code, list_commands, read
from output_docs import PAGE, fill_page

import rcep_geo
from rcep_geo.cli.parser import parse
from rcep_geo.options.base import flag_of
from rcep_geo.options.commands import COMMANDS, options_of
from rcep_geo.options.sweep import AXES
from rcep_geo.qgis_plugin.commands import COMMANDS as ALGORITHMS

each_page = pytest.mark.parametrize(
    "page", manual.PAGES, ids=lambda page: page.relative_to(ROOT).as_posix()
)


def test_the_tables_are_those_of_the_schema():
    text = read(PAGE)
    assert text == fill_page(text), "Run python tests/support/output_docs.py"


@each_page
def test_each_link_leads_to_a_file_and_its_heading(page):
    for file, anchor in manual.list_links(read(page)):
        target = page.parent / file if file else page
        assert target.is_file(), file
        assert not anchor or anchor in manual.list_anchors(target), f"{file}#{anchor}"


def test_each_picture_is_shown():
    linked = {
        (page.parent / file).resolve()
        for page in manual.PAGES
        for file, _ in manual.list_links(read(page))
    }
    assert {path.resolve() for path in (ROOT / "docs/images").iterdir()} <= linked


@each_page
def test_each_command_parses_and_has_valid_values(page):
    for arguments in list_commands(list_code(read(page))):
        if arguments in (["--version"], ["--help"]):
            continue
        command, flags = parse(arguments)
        if command == "sweep":
            flags |= {axis: flags[axis].split(",")[0] for axis in AXES if axis in flags}
        for group in COMMANDS[command].groups:
            group.parse({name: flags[name] for name in flags if name in group.model_fields})


@each_page
def test_each_flag_and_file_that_is_named_exists(page):
    names = {option.name for command in COMMANDS for option in options_of(command)}
    names |= {f"no_{name}" for name in names} | {name.removeprefix("no_") for name in names}
    flags = {*map(flag_of, names), "--json", "--verbose", "--help", "--help-all"}
    for code in list_code(read(page)):
        if code.startswith("--"):
            assert set(re.findall(r"(?<!\S)--[a-z-]+", code)) <= flags, code
        for path in re.findall(r"(?<!\S)(?:data/demo|examples|tests|rcep_geo)/[\w./-]+", code):
            assert (ROOT / path).exists(), path


@each_page
def test_each_block_of_python_names_only_what_is_public(page):
    for block in manual.list_blocks(read(page), "python"):
        ast.parse(block)
        assert set(re.findall(r"\brcep_geo\.(\w+)", block)) <= set(rcep_geo.__all__)


def test_the_calls_of_qgis_process_name_real_parameters():
    calls = list_commands(list_code(read(ROOT / "docs/qgis.md")), "qgis_process run")
    assert calls
    rows = {f"rcep_geo:{own.name}": own.rows for own in ALGORITHMS}
    for algorithm, _, *values in calls:
        known = {"OUTPUT", *(row.name for row in rows[algorithm])}
        assert {value.partition("=")[0] for value in values} <= known


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^::: rcep_geo\.(\w+)", read(ROOT / "docs/python.md"), re.M)
    assert sorted(listed) == sorted(rcep_geo.__all__)


@pytest.mark.parametrize("name", ["architecture", "model"])
def test_the_code_that_a_page_names_exists(name):
    packages = "|".join(module.name for module in pkgutil.iter_modules(rcep_geo.__path__))
    dotted = re.findall(rf"`((?:{packages})(?:\.\w+)+)`", read(ROOT / f"docs/{name}.md"))
    assert dotted
    for path in dotted:
        pkgutil.resolve_name(f"rcep_geo.{path}")


def read_source():
    """Return the source as one line, with the pieces of each long string joined."""
    source = " ".join(map(read, (ROOT / "rcep_geo").rglob("*.py")))
    return re.sub(r"""["']\s*\n\s*f?["']""", "", source)


def test_troubleshooting_quotes_real_messages():
    messages = re.findall(r"^\| `([^`]+)` \|", read(ROOT / "docs/troubleshooting.md"), re.M)
    assert len(messages) > 20
    pieces = [piece.strip() for message in messages for piece in message.split("…")]
    source = read_source()
    assert [piece for piece in pieces if piece not in source] == []
