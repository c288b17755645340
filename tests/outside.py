"""Checks of a workbook by others' tools and by Excel's own limits. Each returns what is wrong, as a list of sentences.

The limits are those of Microsoft's "Excel specifications and limits", unless a comment says otherwise.
"""

import datetime as dt
import math
import re
import tempfile
import warnings
import zipfile
from collections import Counter
from functools import lru_cache
from pathlib import Path

import ironcalc
import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.formula import Tokenizer
from openpyxl.utils import FORMULAE, column_index_from_string
from openpyxl.utils.datetime import to_excel
from openxml_audit import OpenXmlValidator

LONGEST_FORMULA, LONGEST_QUOTED_TEXT, DEEPEST_NESTING, MOST_ARGUMENTS = 8192, 255, 64, 255
LONGEST_NAME, LONGEST_SHEET_NAME = 255, 31
LONGEST_VALIDATION = {
    "formula1": 255,
    "formula2": 255,
    "prompt": 255,
    "error": 255,
    "promptTitle": 32,
    "errorTitle": 32,
}
LONGEST_CELL_TEXT = 8221  # a cell holds 32,767 characters, but Range.Formula fails on more than this
ROWS, COLUMNS = 2**20, 2**14
_ROW_DIGIT = re.compile(r"\d(?![\w.]*\()")  # any but those in a function's name
_OF_ONE_CELL = {"IF(", "IFERROR(", "N(", "INDEX("}
_OF_A_RANGE = {"SUM(", "COUNT(", "MAX(", "MIN(", "INDEX(", "MATCH("}


def schema_faults(path):
    """By openxml-audit, a port of the validator in Microsoft's Open XML SDK."""
    return [f"{error.part_uri}: {error.description}" for error in OpenXmlValidator().validate(path).errors]


def limit_faults(path):
    """What Excel would refuse or repair in the formulas, names, validations, sheet names and cell text."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the features that it would lose if it saved
        book = openpyxl.load_workbook(path)
    found = {f"sheet {name!r}": sheet_name_faults(name) for name in book.sheetnames}
    for scope in (book, *book.worksheets):
        counts = Counter(name.casefold() for name in scope.defined_names)
        for name, defined in scope.defined_names.items():
            twice = ["is defined twice"] if counts[name.casefold()] > 1 else []
            found[f"name {name!r}"] = name_faults(name) + twice + formula_faults(f"={defined.value}")
    for sheet in book.worksheets:
        for cell in sheet._cells.values():  # the others are empty, and iterating over them would make them
            if cell.data_type == "f":
                formula = getattr(cell.value, "text", cell.value)
                found[f"{sheet.title}!{cell.coordinate}"] = _faults_of_shape(_ROW_DIGIT.sub("1", formula))
            elif isinstance(cell.value, str) and _length(cell.value) > LONGEST_CELL_TEXT:
                found[f"{sheet.title}!{cell.coordinate}"] = [f"has text of {_length(cell.value)} characters"]
        for rule in sheet.data_validations.dataValidation:
            found[f"the validation of {sheet.title}!{rule.sqref}"] = _validation_faults(rule)
        for formats in sheet.conditional_formatting:
            faults = [fault for rule in formats.rules for formula in rule.formula for fault in _rule_faults(formula)]
            found[f"the conditional format of {sheet.title}!{formats.sqref}"] = faults
    return [f"{where} {fault}" for where, faults in found.items() for fault in faults]


@lru_cache(maxsize=20_000)
def _faults_of_shape(formula):
    """Most formulas are copies down a column. With each digit made a 1 they are alike, and keep their faults."""
    return formula_faults(formula) + sumproduct_faults(formula)


def sheet_name_faults(name):
    rules = {
        "is too long": _length(name) > LONGEST_SHEET_NAME,
        "has a forbidden character": re.search(r"[\[\]:*?/\\]|^'|'$", name),
        "is reserved": name.casefold() == "history",
    }
    return [fault for fault, is_broken in rules.items() if is_broken]


def name_faults(name):
    """That a name may not even start as an R1C1 reference does is inferred, from EPPlus issue 214."""
    cell = re.fullmatch(r"([A-Za-z]{1,3})(\d+)", name)
    is_cell = cell and column_index_from_string(cell[1]) <= COLUMNS and 1 <= int(cell[2]) <= ROWS
    rules = {
        "is too long": _length(name) > LONGEST_NAME,
        "has a forbidden character": not re.fullmatch(r"(?!\d)[\w\\][\w.\\]*", name),
        "looks like a cell": is_cell or re.match(r"(?i)(RC|R|C)(\d|$)", name),
    }
    return [fault for fault, is_broken in rules.items() if is_broken]


def formula_faults(formula):
    """Of a formula as a file has it, where a function newer than Excel 2007 needs the prefix _xlfn."""
    faults = ["is too long a formula"] if _length(formula) > LONGEST_FORMULA else []
    open_brackets = []  # the arguments so far of each open function, and None for any other bracket
    for token in Tokenizer(formula).items:
        if token.subtype == token.TEXT and _length(token.value[1:-1].replace('""', '"')) > LONGEST_QUOTED_TEXT:
            faults.append("quotes too long a text")
        elif token.subtype == token.OPEN:
            open_brackets.append(1 if token.type == token.FUNC else None)
            function = token.value[:-1].rpartition(":")[2].upper()  # a range may end at a function, as A1:INDEX(
            if token.type == token.FUNC and function not in FORMULAE and not function.startswith(("_XL", "RES_")):
                faults.append(f"calls {function}, which Excel would not know")
            if len(open_brackets) - open_brackets.count(None) > DEEPEST_NESTING:
                faults.append("nests too deeply")
        elif token.subtype == token.ARG and open_brackets and open_brackets[-1]:
            open_brackets[-1] += 1
        elif token.subtype == token.CLOSE and (open_brackets.pop() or 0) > MOST_ARGUMENTS:
            faults.append("has too many arguments")
    return list(dict.fromkeys(faults))


def sumproduct_faults(formula):
    """What LibreOffice and IronCalc work out within SUMPRODUCT, and Excel does not.

    A factor of one cell gives #VALUE! if it is blank or text, by Apache POI's Sumproduct. Unless the formula is entered
    as an array, IF and its like take only one cell of a range.
    """
    faults, functions = [], []  # "(" stands for a plain bracket
    tokens = Tokenizer(formula).items if "SUMPRODUCT(" in formula else []
    for k, token in enumerate(tokens):
        if token.subtype == token.OPEN:
            functions.append(token.value)
        elif token.subtype == token.CLOSE:
            functions.pop()
        elif token.subtype == token.RANGE and "SUMPRODUCT(" in functions:
            address = token.value.rpartition("!")[2]
            is_argument = tokens[k - 1].value in (functions[-1], ",") and tokens[k + 1].value in (",", ")")
            if is_argument and functions[-1] == "SUMPRODUCT(" and re.fullmatch(r"\$?[A-Z]+\$?\d+", address):
                faults.append("has one cell as a factor of SUMPRODUCT")
            is_reduced = is_argument and functions[-1] in _OF_A_RANGE
            if ":" in address and not is_reduced and _OF_ONE_CELL & set(functions[functions.index("SUMPRODUCT(") :]):
                faults.append("has a range within SUMPRODUCT where Excel takes one cell")
    return list(dict.fromkeys(faults))


def _validation_faults(rule):
    texts = {part: (getattr(rule, part) or "").strip('"') for part in LONGEST_VALIDATION}
    faults = [f"is too long in its {part}" for part, text in texts.items() if _length(text) > LONGEST_VALIDATION[part]]
    return faults + [fault for formula in (rule.formula1, rule.formula2) if formula for fault in _rule_faults(formula)]


def _rule_faults(formula):
    """Excel takes no array constant in a validation or a conditional format."""
    has_array = any(token.type == token.ARRAY for token in Tokenizer(f"={formula}").items)
    return formula_faults(f"={formula}") + (["has an array constant"] if has_array else [])


def _length(text):
    """As Excel counts, in UTF-16."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def ironcalc_differences(path):
    """The formulas for which IronCalc does not find the value that the file holds.

    Formulas that it cannot work out keep their saved values: those with a RES_ function, and those of a valuation that
    find a cell at fault or a digest of text, since it cannot apply ROW or ISTEXT to an array.
    """
    book, differences = openpyxl.load_workbook(path, read_only=True, data_only=True), []
    with tempfile.TemporaryDirectory() as folder:
        _copy_with_held_values(path, copy := Path(folder) / "copy.xlsx")
        model = ironcalc.load_from_xlsx(str(copy), "en", "UTC")
    model.evaluate()
    for index, sheet in enumerate(book):
        cells = [cell for row in sheet for cell in row if cell is not EMPTY_CELL]
        size = max((abs(cell.value) for cell in cells if isinstance(cell.value, int | float)), default=0)
        for cell in cells:
            found = model.get_cell_value(index, cell.row, cell.column)
            if not _agrees(cell.value, found, size):
                differences.append(
                    f"{sheet.title}!{cell.coordinate} holds {cell.value!r}, and IronCalc finds {found!r}"
                )
    book.close()
    return differences


def _copy_with_held_values(path, copy):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w") as new:
        for part in old.namelist():
            data = old.read(part)
            if part.startswith("xl/worksheets/"):
                held = rb"(?=[^<]*(?:RES_|ROW\(|ISTEXT\())[^<]*"
                data = re.sub(rb"<f\b[^>/]*>" + held + rb"</f>(<v></v>)?", b"", data)
            new.writestr(part, data)


def _agrees(saved, found, size):
    """A difference of large amounts is only as exact as the `size` of the largest on its sheet."""
    if isinstance(saved, dt.date):
        saved = to_excel(saved)
    if isinstance(saved, int | float) and isinstance(found, int | float):
        return math.isclose(saved, found, rel_tol=1e-9, abs_tol=1e-13 * size)
    if isinstance(saved, str) and isinstance(found, str):
        return saved == re.sub(r"-0\b(?![.,]\d)", "0", found) or saved == found  # its TEXT keeps the sign of -1e-12
    return saved in (None, "") and found in (None, "")
