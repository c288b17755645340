"""Building reserving.xlam: xlwings' runtime, addin/Bridge.bas, and wrappers and a ribbon from the declarations."""

import io
import sys
import textwrap
import zipfile
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from reserving_udfs.catalogue import FUNCTIONS
from reserving_udfs.core.files import new_file, shipped
from reserving_udfs.hosts.arguments import Argument
from reserving_udfs.hosts.excel.actions import ACTIONS, Action
from reserving_udfs.hosts.excel.ribbon import ribbon_xml
from reserving_udfs.hosts.excel.runtime import runtime_source
from reserving_udfs.hosts.worksheet import WORKSHEET_FUNCTIONS, WorksheetFunction

WIZARD_ROOM = 253  # characters of the names of a function's arguments, with their commas

_LONGEST_HELP = 255  # that the Function Wizard takes for an argument
_ITEMS_A_LINE = 8  # VBA allows 1,023 characters in a line, and 25 lines in a statement
_RIBBON_PART = "customUI/customUI14.xml"
_RIBBON_TYPE = "http://schemas.microsoft.com/office/2007/relationships/ui/extensibility"
_ON_OPEN = "Private Sub Workbook_Open()\n    RegisterHelp\nEnd Sub\n"


def build_addin(folder: Path, overwrite: bool = False) -> Path:
    """The add-in starts the Python that built it, unless the user's config names another."""
    target = folder / "reserving.xlam"
    with new_file(target, overwrite) as scratch:
        scratch.write_bytes(addin_bytes())
    return target


def addin_bytes() -> bytes:
    """The same bytes each time, so that an installed add-in can be recognised."""
    from pyopenvba import ExcelFile

    with TemporaryDirectory() as work:
        bare, packed = Path(work) / "reserving.xlam", io.BytesIO()
        book = ExcelFile.create_new(bare)
        book.vba_project().delete_module("Module1")
        for name, source in _modules().items():
            book.vba_project().add_module(name, source.replace("\n", "\r\n"))
        book.set_module("ThisWorkbook", book.get_module("ThisWorkbook") + _ON_OPEN.replace("\n", "\r\n"))
        book.save()
        book.close()
        with zipfile.ZipFile(bare) as old:
            parts = {part: old.read(part) for part in old.namelist()} | {_RIBBON_PART: ribbon_xml()}
    link = f'<Relationship Id="ribbon" Type="{_RIBBON_TYPE}" Target="{_RIBBON_PART}"/></Relationships>'.encode()
    parts["_rels/.rels"] = parts["_rels/.rels"].replace(b"</Relationships>", link)
    with zipfile.ZipFile(packed, "w") as new:
        for part, data in parts.items():
            new.writestr(zipfile.ZipInfo(part), data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _modules() -> dict[str, str]:
    functions = WORKSHEET_FUNCTIONS.values()
    calls = "".join(f"    Describe{function.name}\n" for function in functions)  # one procedure would be too large
    settings = "\n".join([f"Sub DescribeFunctions()\n{calls}End Sub\n", *map(_description, functions)])
    settings += f"\nFunction BUILT_WITH() As String\n    BUILT_WITH = {_literal(sys.executable)}\nEnd Function\n"
    return {
        "xlwings": runtime_source(),
        "Bridge": (shipped("addin") / "Bridge.bas").read_text("ascii"),
        "Settings": "Option Explicit\nOption Private Module\n\n" + settings,
        "Wrappers": "\n".join(["Option Explicit\n", *map(_wrapper, functions)]),
        "Callbacks": "\n".join(["Option Explicit\n", *map(_callback, ACTIONS.values())]),
    }


def _wrapper(function: WorksheetFunction) -> str:
    names = [argument.name for argument in _vba_arguments(function)]
    declared = _continued_list([f"Optional {name} As Variant" for name in names])
    values = _continued_list([f'"{function.name}"', *(f"CellsOf({name})" for name in names)])
    call = f"{function.name} = AskPython(Array({values}))"
    return f"Function {function.name}({declared}) As Variant\n    {call}\nEnd Function\n"


def _vba_arguments(function: WorksheetFunction) -> list[Argument]:
    """The arguments as VBA and the Function Wizard name them. Where that would be too long, they are shown as pairs."""
    arguments = [replace(argument, name=f"{argument.name}_") for argument in function.arguments]
    names = [argument.name for argument in arguments]
    if len(",".join(names)) > WIZARD_ROOM:
        first = names.index("options_") + 1
        ranges = ", ".join(item.name for item in FUNCTIONS[function.name.removeprefix("RES_").lower()].ranges)
        name_help = textwrap.shorten(f"The name of a range, in quotes: {ranges}.", _LONGEST_HELP)
        helps = {"name": name_help, "data": "That range."}
        pairs = range(1, (len(names) - first) // 2 + 1)
        arguments[first:] = [Argument(f"{word}{k}", help) for k in pairs for word, help in helps.items()]
    return arguments


def _continued_list(items: list[str]) -> str:
    """The items with commas between them, over several lines of one VBA statement."""
    lines = (", ".join(items[k : k + _ITEMS_A_LINE]) for k in range(0, len(items), _ITEMS_A_LINE))
    return ", _\n        ".join(lines)


def _callback(action: Action) -> str:
    body = action.vba or f'RunAction "{action.name}"'
    return f"Sub on_{action.name}(control As Object)\n    {body}\nEnd Sub\n"


def _description(function: WorksheetFunction) -> str:
    helps = "".join(
        f"    helps({k}) = {_literal(argument.help)}\n" for k, argument in enumerate(_vba_arguments(function))
    )
    return (
        f"Private Sub Describe{function.name}()\n    Dim helps(0 To {len(function.arguments) - 1}) As String\n{helps}"
        f'    Application.MacroOptions Macro:="{function.name}", Description:={_literal(function.help)}, _\n'
        '        Category:="Reserving", ArgumentDescriptions:=helps\nEnd Sub\n'
    )


def _literal(text: str) -> str:
    """A VBA string that does not depend on the code page."""
    units = memoryview(text.encode("utf-16-le")).cast("H")
    parts = (chr(unit).replace('"', '""') if 32 <= unit < 127 else f'" & ChrW({unit}) & "' for unit in units)
    return f'"{"".join(parts)}"'
