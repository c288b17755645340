"""Building reserving.xlam: xlwings' runtime, addin/Bridge.bas, and wrappers and a ribbon from the declarations."""

import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.sax.saxutils import quoteattr

from reserving_udfs.core.files import new_file, shipped
from reserving_udfs.excel.actions import ACTIONS, Action
from reserving_udfs.excel.runtime import runtime_source
from reserving_udfs.excel.worksheet import WORKSHEET_FUNCTIONS, WorksheetFunction

_RIBBON_PART = "customUI/customUI14.xml"
_RIBBON_TYPE = "http://schemas.microsoft.com/office/2007/relationships/ui/extensibility"
_ON_OPEN = "Private Sub Workbook_Open()\n    RegisterHelp\nEnd Sub\n"


def build_addin(folder: Path, overwrite: bool = False) -> Path:
    """The add-in starts the Python that built it, unless the user's config names another."""
    from pyopenvba import ExcelFile

    target = folder / "reserving.xlam"
    with new_file(target, overwrite) as scratch, TemporaryDirectory() as work:
        bare = Path(work) / target.name
        book = ExcelFile.create_new(bare)
        book.vba_project().delete_module("Module1")
        for name, source in _modules().items():
            book.vba_project().add_module(name, source.replace("\n", "\r\n"))
        book.set_module("ThisWorkbook", book.get_module("ThisWorkbook") + _ON_OPEN.replace("\n", "\r\n"))
        book.save()
        book.close()
        link = f'<Relationship Id="ribbon" Type="{_RIBBON_TYPE}" Target="{_RIBBON_PART}"/></Relationships>'.encode()
        with zipfile.ZipFile(bare) as old, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as new:
            for part in old.namelist():
                data = old.read(part)
                new.writestr(part, data.replace(b"</Relationships>", link) if part == "_rels/.rels" else data)
            new.writestr(_RIBBON_PART, _ribbon())
    return target


def _modules() -> dict[str, str]:
    functions = WORKSHEET_FUNCTIONS.values()
    settings = f"Sub DescribeFunctions()\n{''.join(map(_description, functions))}End Sub\n"
    settings += f"\nFunction BUILT_WITH() As String\n    BUILT_WITH = {_literal(sys.executable)}\nEnd Function\n"
    callbacks = [f'Sub on_{name}(control As Object)\n    RunAction "{name}"\nEnd Sub\n' for name in ACTIONS]
    return {
        "xlwings": runtime_source(),
        "Bridge": (shipped("addin") / "Bridge.bas").read_text("ascii"),
        "Settings": "Option Explicit\nOption Private Module\n\n" + settings,
        "Wrappers": "\n".join(["Option Explicit\n", *map(_wrapper, functions)]),
        "Callbacks": "\n".join(["Option Explicit\n", *callbacks]),
    }


def _wrapper(function: WorksheetFunction) -> str:
    names = [argument.name for argument in function.arguments]
    declared = ", ".join(f"Optional {name}_ As Variant" for name in names)
    values = "".join(f", CellsOf({name}_)" for name in names)
    call = f'{function.name} = AskPython(Array("{function.name}"{values}))'
    return f"Function {function.name}({declared}) As Variant\n    {call}\nEnd Function\n"


def _description(function: WorksheetFunction) -> str:
    helps = ", _\n        ".join(_literal(argument.help) for argument in function.arguments)
    return (
        f'    Application.MacroOptions Macro:="{function.name}", Description:={_literal(function.help)}, _\n'
        f'        Category:="Reserving", ArgumentDescriptions:=Array({helps})\n'
    )


def _literal(text: str) -> str:
    """A VBA string that does not depend on the code page."""
    units = memoryview(text.encode("utf-16-le")).cast("H")
    parts = (chr(unit).replace('"', '""') if 32 <= unit < 127 else f'" & ChrW({unit}) & "' for unit in units)
    return f'"{"".join(parts)}"'


def _ribbon() -> str:
    def button(action: Action, look: str = "") -> str:
        text = f"label={quoteattr(action.label)} supertip={quoteattr(action.help)}"
        return f'<button id="res_{action.name}" {text} onAction="on_{action.name}" {look}/>'

    menus: dict[str, list[Action]] = {}
    for action in ACTIONS.values():
        menus.setdefault(action.menu, []).append(action)
    report = "".join(button(action, 'size="large" imageMso="CreateReport"') for action in menus.pop("Report"))
    sheets = "".join(
        f'<menu id="res_menu_{k}" label={quoteattr(label)}>{"".join(map(button, actions))}</menu>'
        for k, (label, actions) in enumerate(menus.items())
    )
    return (
        '<customUI xmlns="http://schemas.microsoft.com/office/2009/07/customui"><ribbon><tabs>'
        f'<tab id="res_tab" label="Reserving"><group id="res_reports" label="Report">{report}</group>'
        f'<group id="res_sheets" label="New sheet">{sheets}</group></tab></tabs></ribbon></customUI>'
    )
