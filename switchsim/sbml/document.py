"""From the text of an SBML file to a libSBML document that can be trusted."""

import re
from collections.abc import Callable
from typing import Any
from xml.parsers import expat

from switchsim.errors import InputError, printable, quote
from switchsim.sbml.library import libsbml
from switchsim.sbml.validity import detail_of, harmless_fault

MAX_NESTING = 2000  # libSBML recurses, and some tools nest a long sum one term at a time
_MAX_DEPTH_OF_NOTES = 8  # SBML's own elements, which may have notes, nest no deeper

_DECLARATION = re.compile(r"[\s\ufeff]*(<\?xml[^>]*\?>)?")
_NUMBER = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|INF|NaN)")
_NUMERIC = ("value", "size", "initialAmount", "initialConcentration", "stoichiometry")


class Refusal(InputError):
    """What is wrong with an SBML model, and the line of its file if that is known."""

    def __init__(self, problem: str, line: int = 0) -> None:
        super().__init__(f"line {line}: {problem}" if line else problem)


def read_document(text: str, notify: Callable[[str], None]) -> Any:
    """A libSBML document of Level 2 or 3 with a model and no grave error, or else a `Refusal`."""
    # The text is decoded already, so the encoding that it declares no longer holds.
    head = _DECLARATION.match(text)
    assert head
    same_lines = "\n" * head[0].count("\n")
    text = '<?xml version="1.0" encoding="UTF-8"?>' + same_lines + text[head.end() :]
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    _Precheck(text).run()
    document = libsbml().readSBMLFromString(text)
    forgiven: dict[str, int] = {}  # the first line of each
    for error in map(document.getError, range(document.getNumErrors())):
        if not (error.isError() or error.isFatal()):
            continue
        fault = harmless_fault(error)
        if fault is None:
            problem = f"is not valid SBML: {error.getShortMessage()} ({detail_of(error)})"
            raise Refusal(problem, error.getLine())
        forgiven.setdefault(fault, error.getLine())
    if forgiven:
        faults = "; ".join(f"{fault} (line {line})" for fault, line in forgiven.items())
        notify(f"is not quite valid, and is read all the same: {faults}")
    if document.getLevel() < 2:
        raise Refusal("is SBML Level 1; save it as Level 2 or 3")
    if document.getModel() is None:
        raise Refusal("holds no <model>")
    return document


class _Precheck:
    """Catches what libSBML would misread in silence, word badly, or crash on."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.open: list[str] = []
        self.digits = ""
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.characters
        self.parser.EntityDeclHandler = self.entity

    def run(self) -> None:
        try:
            self.parser.Parse(self.text, True)
        except expat.ExpatError as error:
            line = "".join(self.text.split("\n")[error.lineno - 1 : error.lineno])
            cure = "check that the file is whole, and is SBML"
            if re.search("=\\s*[“”„‘’]", line):
                cure = 'replace the curly quotes by straight ones (")'
            problem = f"is not well-formed XML ({expat.ErrorString(error.code)}); {cure}"
            raise Refusal(problem, error.lineno) from None

    def refuse(self, problem: str) -> None:
        raise Refusal(problem, self.parser.CurrentLineNumber)

    def entity(self, *_: object) -> None:
        self.refuse("declares an XML entity, which SBML has no use for; remove the <!DOCTYPE>")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(" ")[2]
        if not self.open and name != "sbml":
            self.refuse(f"is XML but not SBML: it begins with <{printable(name[:40])}>")
        if len(self.open) > MAX_NESTING:
            self.refuse(f"is nested more than {MAX_NESTING} deep; flatten it")
        outermost = self.open[:_MAX_DEPTH_OF_NOTES]
        is_free_form = "annotation" in outermost or "notes" in outermost
        for key, value in attributes.items():
            if not self.open and key.endswith(" required") and value.strip() in ("true", "1"):
                address = key.split("/")  # ends in .../PACKAGE/version1
                package = quote(address[-2] if len(address) > 1 else key)
                self.refuse(
                    f"requires the package {package}, which is not supported; "
                    "save the model as core SBML (flatten it, if it has submodels)"
                )
            if key in _NUMERIC and "sbml.org/sbml/level" in tag and not is_free_form:
                self.check_number(f"{key}=", value)
        if name == "sep":
            self.end_number()
        self.open.append(name)

    def characters(self, text: str) -> None:
        if self.open[-1:] == ["cn"]:
            self.digits += text

    def end(self, _: str) -> None:
        if self.open.pop() == "cn":
            self.end_number()

    def end_number(self) -> None:
        self.check_number("the number ", self.digits)
        self.digits = ""

    def check_number(self, what: str, text: str) -> None:
        if not _NUMBER.fullmatch(text.strip(" \t\n")):
            self.refuse(
                f"cannot read {what}{quote(text.strip())}; "
                "write it with a decimal point, a plain minus and no separators, as -1234.5"
            )
