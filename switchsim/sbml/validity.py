"""Which of libSBML's errors leave the mathematics as it is, and so do not bar a model."""

import re
from typing import Any

from switchsim.errors import printable, quote

# libSBML's error codes.
_NOTES_AND_ANNOTATIONS = (*range(10401, 10405), *range(10801, 10806))
_METADATA = (10307, 10308, 10309)  # metaid and sboTerm
_EMPTY_LISTS = (20203, 20409, 20413, 21103, 21123, 21203)

# Packages that only draw or group a model. Any that it requires is refused before this.
_DRAWING = "layout|render|groups"
_MISPLACED_PACKAGE = re.compile(rf"package '({_DRAWING})(_L2)?' cannot be used")
_IN_DRAWING = re.compile(rf"Package ({_DRAWING}) Version")
_MISSING = re.compile(r"attribute '(\w+)' is (?:missing|required)")
_STRAY = re.compile(r"Attribute '(\w+)' is not part of the definition")

_WITHOUT_EFFECT = ("id", "constant")
# Level 3 has no defaults, so these take those of Level 2.
_DEFAULTS = {
    "boundaryCondition": "false",
    "hasOnlySubstanceUnits": "false",
    "fast": "false",
    "reversible": "true",
    "initialValue": "true",
    "persistent": "true",
    "useValuesfromTriggerTime": "true",  # as libSBML's message spells it
    "exponent": "1",
    "scale": "0",
    "multiplier": "1",
}
_DESCRIPTIVE = ("id", "name", "metaid", "sboTerm", "charge", "outside", "constant")


def harmless_fault(error: Any) -> str | None:
    """A few words for an error that changes no rate and no amount; None for any other."""
    code = error.getErrorId()
    detail = detail_of(error)
    if code in _NOTES_AND_ANNOTATIONS or code in _METADATA:
        return "faulty notes or annotations"
    if code in _EMPTY_LISTS or error.getShortMessage().startswith("An empty list"):
        return "an empty list"
    is_drawing = re.fullmatch(_DRAWING, error.getPackage())
    if is_drawing or _MISPLACED_PACKAGE.search(detail) or _IN_DRAWING.search(detail):
        return "faulty layout markup"
    if missing := _MISSING.search(detail):
        attribute = missing[1]
        if attribute in _WITHOUT_EFFECT:
            return f"no {attribute}"
        if attribute in _DEFAULTS:
            return f"no {attribute}, read as {_DEFAULTS[attribute]}"
    stray = _STRAY.search(detail)
    if stray and stray[1] in _DESCRIPTIVE:
        return f"a stray {quote(stray[1])}"
    return None


def detail_of(error: Any) -> str:
    """The last line of the message, which is about this file and not about the rule."""
    return printable(error.getMessage().strip().split("\n")[-1].strip()[:300])
