"""Statements of what other assumptions do to the programme, or else to the robust plan."""

from rcep_geo.core.data import ResultTables
from rcep_geo.core.sensitivity import ASSUMPTIONS
from rcep_geo.core.summary import SensitivitySummary, Sentences
from rcep_geo.core.text import counted, listing, percent

_STEADY_SHARE = 0.1
"""An assumption that moves less than this share of the money is not worth better data."""


def other_assumptions(contents: ResultTables) -> Sentences:
    """Name the assumption that moves the most money, or those under which something would pay."""
    if not (found := contents.summary.get("sensitivity")):
        return
    subject = found.get("subject", "plan")
    if subject == "programme" and not contents.summary["programme"]["projects"]:
        yield "sensitivity", "info", _say_what_would_pay(found)
        return
    name, most = next(iter(found["assumptions"].items()))
    moved, (label, _, remedy) = percent(most["moved"], 0), ASSUMPTIONS[name]
    text = f"No assumption that was tried moves more than {moved} of the money."
    if most["moved"] >= _STEADY_SHARE:
        text = f"What moves the {subject} most ({moved} of its money) is {label.lower()}. "
        text += f"The data most worth having is {remedy}."
    yield "sensitivity", "info", text


def _say_what_would_pay(found: SensitivitySummary) -> str:
    paying = {name: each for name, each in found["assumptions"].items() if each["building"]}
    tries = counted(found["runs"], "try", "tries")
    if not paying:
        return f"Nothing pays under other assumptions either, in {tries}."
    changes = listing(
        f"{ASSUMPTIONS[name].label.lower()} ({each['building']} of {each['runs']})"
        for name, each in paying.items()
    )
    names = dict.fromkeys(name for each in paying.values() for name in each["projects"])
    return (
        f"In {sum(each['building'] for each in paying.values())} of {tries}, something would pay "
        f"({listing(names, 3, between='; ')}), with a change in {changes}. The data most worth "
        f"having is {ASSUMPTIONS[next(iter(paying))].remedy}."
    )
