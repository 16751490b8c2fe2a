import doctest
import inspect
import re

import pytest

import rcep_geo

PUBLIC = {name: getattr(rcep_geo, name) for name in rcep_geo.__all__}
METHODS = {
    f"{name}.{member}": method
    for name, owner in PUBLIC.items()
    if inspect.isclass(owner)
    for member, method in inspect.getmembers(owner, inspect.isfunction)
    if not member.startswith("_") and method.__module__.startswith("rcep_geo")
}
HANDED_OUT = {"Band", "Demand", "Network", "Plan", "Prepared", "Progress", "Sweep"}
"""Users get these from the library, and do not call them."""


def sections(thing):
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(thing), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def run_example(name, scope):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, scope, name, None, 0)
    report = []
    result = doctest.DocTestRunner(verbose=False).run(example, out=report.append, clear_globs=False)
    assert result.attempted
    assert not result.failed, "".join(report)
    return example.globs


@pytest.fixture(scope="module")
def scope():
    made = run_example("plan", {})
    return {name: made[name] for name in ("arcs", "trips", "pd", "rcep_geo")}


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_gives_what_it_shows(name, scope, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert ">>>" in sections(PUBLIC[name])["Examples"]
    run_example(name, scope)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", [name for name in PUBLIC | METHODS if not name.endswith("Error")])
def test_each_parameter_and_result_is_documented(name):
    thing = (PUBLIC | METHODS)[name]
    found = sections(thing)
    heads = re.findall(r"^\**(\w[\w, ]*?)(?: :|$)", found.get("Parameters", ""), re.M)
    documented = {word for head in heads for word in head.split(", ")}
    taken = set() if name in HANDED_OUT else set(inspect.signature(thing).parameters)
    assert documented == taken - {"self"}
    if inspect.isfunction(thing):
        assert ("Returns" in found) == (thing.__annotations__["return"] != "None")
        assert "Raises" in found or name in METHODS


@pytest.mark.parametrize("name", ["Plan", "Sweep"])
def test_each_table_of_a_result_is_documented(name):
    tables = inspect.getmembers(PUBLIC[name], lambda member: isinstance(member, property))
    assert tables
    assert all(table.__doc__ for _, table in tables)
