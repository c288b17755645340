"""xlwings' real code for macOS, over a stand-in for appscript that sends its events to the engine's Excel.

As in appscript, a reference is resolved only when a command is sent, and its words must be in Excel's dictionary.
docs/testing-in-excel.md has the source of each way in which it is harsh.
"""

import atexit
import re
import struct
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock, patch

from tests.hosts.excel import engine

PID = 4321
PARAMETER_ERROR, NO_SUCH_OBJECT, NOT_PERMITTED, TIMED_OUT, TOO_LARGE, CRASHED = -50, -1728, -1743, -1712, -1741, -609
_APPLESCRIPT_KEYWORDS = """about above after against and apart around as aside at back before beginning behind below
beneath beside between but by considering contain contains continue copy div does eighth else end equal equals error
every exit false fifth first for fourth from front get given global if ignoring in instead into is it its last local me
middle mod my ninth not of on onto or out over prop property put ref reference repeat return returning script second set
seventh since sixth some tell tenth that the then third through thru timeout times to transaction true try until where
while whose with without"""
RESERVED_WORDS = set(_APPLESCRIPT_KEYWORDS.split())


@dataclass(frozen=True)
class Keyword:
    AS_name: str

    def __bool__(self):
        return self.AS_name != "missing_value"


class Keywords:
    def __getattr__(self, name):
        return Keyword(name)


k = Keywords()
CALCULATION = {engine.AUTOMATIC: k.calculation_automatic, engine.MANUAL: k.calculation_manual}


class CommandError(Exception):
    def __init__(self, number, message=""):
        super().__init__(f"Command failed: OSERROR: {number} MESSAGE: {message}")
        self.errornumber, self.errormessage = number, message


class Mac:
    """The machine. `find_excel` gives the engine's Application.

    Asked for several cells of which one is an error, its Excel leaves that cell out or, with `crashes`, crashes.
    `shown_errors` is how errors look in their cells. A `slow_user` leaves each message open for over a minute.
    """

    def __init__(self, find_excel):
        self.find_excel, self.events, self.macros_run = find_excel, 0, []
        self.crashes, self.slow_user, self.permitted, self.most_cells = False, False, True, 1_500_000
        self.shown_errors = {code: text for text, code in engine.ERRORS.items()}

    def osascript(self, command, **options):
        """The user answers from the Application's lists, and cancels when one is empty."""
        app, script, given = self.find_excel(), command[2], command[4:]
        variable = re.match(r"on run (\w+)\n", script)[1]
        if variable in RESERVED_WORDS or set(re.findall(r"item \d of (\w+)", script)) != {variable}:
            return subprocess.CompletedProcess(command, 1, "", "syntax error: Expected an identifier. (-2741)")
        if "display alert" in script:
            app.alerts.append(given[0])
            return subprocess.CompletedProcess(command, 0, "OK\n", "")
        app.prompts.append(given[0])
        lists = {"default answer": app.typed, "choose file name": app.new_files, "choose file": app.files}
        answers = next((answers for words, answers in lists.items() if words in script), app.picks)
        if not answers:
            return subprocess.CompletedProcess(command, 1, "", "execution error: User canceled. (-128)")
        answer = answers.pop(0)
        if answers is app.picks:
            app.Selection, answer = answer, "OK"
        return subprocess.CompletedProcess(command, 0, f"{answer}\n", "")

    def display_alert(self, title, message, buttons, as_):
        """Through appscript, which waits a minute for any reply."""
        self.find_excel().alerts.append(message)
        if self.slow_user:
            raise CommandError(TIMED_OUT, "Apple event timed out.")
        return {k.button_returned: "OK"}

    def read(self, cells, rows):
        if len(cells.rows) * len(cells.columns) > self.most_cells:
            raise CommandError(TOO_LARGE)
        if not isinstance(rows, tuple):
            return k.missing_value if rows in self.shown_errors else "" if rows is None else rows
        errors = self.shown_errors
        if self.crashes and any(cell in errors for row in rows for cell in row):
            raise CommandError(CRASHED, "Connection is invalid.")
        return [["" if cell is None else cell for cell in row if cell not in errors] for row in rows]

    def shown(self, cells):
        inside = cells.within(cells.sheet.values)
        texts = {place: self.shown_errors.get(cell, str(cell)[:1024]) for place, cell in inside.items()}
        return self.read(cells, cells.read(texts))

    def get(self, item, word):
        if isinstance(item, list):
            return [self.get(part, word) for part in item] or k.missing_value
        match item, word:
            case engine.Application(), "calculation":
                return CALCULATION[item.Calculation]
            case engine.Application(), "workbooks":
                return list(item.books)
            case engine.Book(), "worksheets" | "sheets":
                return list(item.sheets)
            case engine.Book(), "named_items":
                return item.Names.items
            case engine.Book(), "active_sheet":
                cells = getattr(item.app, "Selection", None)
                return cells.sheet if isinstance(cells, engine.Range) and cells.sheet in item.sheets else item.sheets[0]
            case engine.Book(), "properties":
                return {k.full_name: item.FullName, k.path: item.Path, k.file_format: k.Excel_XML_file_format}
            case engine.Name(), "properties":
                return {k.references: item.RefersTo}
            case engine.Sheet(), "named_items":
                return []
            case engine.Sheet(), "visible":
                return k.sheet_visible if item.Visible == -1 else k.sheet_hidden
            case engine.Range(), "value" | "value2" | "formula" | "formula2":
                return self.read(item, getattr(item, word.title()))
            case engine.Range(), "string_value":
                return self.shown(item)
        value = getattr(item, _IN_VBA.get(word) or word.title().replace("_", ""))
        return k.missing_value if value is None else value

    def set(self, item, word, value):
        if word == "calculation":
            value = {keyword: mode for mode, keyword in CALCULATION.items()}[value]
        if isinstance(item, engine.Range):
            cells = [cell for row in value for cell in row] if isinstance(value, list) else [value]
            assert all(type(cell) in (str, float, int, bool) for cell in cells), "appscript cannot pack it"
            if any(type(cell) is int and abs(cell) >= 2**31 for cell in cells):
                return  # Excel ignores a 64-bit integer
        setattr(item, _IN_VBA.get(word) or word.title().replace("_", ""), value)

    def do(self, item, command, *given, **named):
        match item, command:
            case engine.Application(), "count":
                return len(item.books)
            case engine.Application(), "calculate":
                return item.Calculate()
            case engine.Application(), "open_workbook":
                return item.Workbooks.Open(named["workbook_file_name"])
            case engine.Application(), "run_VB_macro":
                return self.macros_run.append(given[0])
            case engine.Book(), "count":
                return len(item.sheets)
            case engine.Book(), "save":
                return item.save_as(Path(item.location))
            case engine.Book(), "close":
                return item.Close(SaveChanges=False)
            case engine.Book() | engine.Sheet(), "activate_object":
                return item.Activate()
            case engine.Sheet(), "copy_worksheet":
                return item.Copy(named["before_"], named["after_"].resolve())
            case engine.Sheet(), "delete":
                return item.Delete()
            case engine.Range(), "count":
                return len(item.rows if named["each"] == k.row else item.columns)
            case engine.Range(), "get_address":
                return item.Address
            case engine.Range(), "copy_range":
                return item.Copy(named["destination"].resolve())
        raise CommandError(PARAMETER_ERROR, f"{type(item).__name__} does not understand {command}.")


_IN_VBA = {"references": "RefersTo", "first_row_index": "Row", "first_column_index": "Column"}


class Reference:
    """`word` of the object that `parent` refers to, or its element `key`."""

    AS_appdata = MagicMock()
    AS_appdata.target().addressdesc.coerce().data = struct.pack("i", PID)

    def __init__(self, mac, parent=None, word=None, key=None):
        self.mac, self.parent, self.word, self.key = mac, parent, word, key

    def __getattr__(self, word):
        if word in COMMANDS:
            return lambda *given, timeout=60, **named: self.send(word, given, named)
        if word not in WORDS:
            raise AttributeError(f"Unknown property, element or command: {word!r}")
        return Reference(self.mac, self, word)

    def __getitem__(self, key):
        return Reference(self.mac, self.parent, self.word, key)

    def __call__(self):
        return self.get()

    def __iter__(self):
        raise RuntimeError("Can't iterate an application reference.")

    def resolve(self):
        if self.parent is None:
            return self.mac.find_excel()
        owner, key = self.parent.resolve(), self.key
        if self.word == "cells":
            return owner.cells(key)
        if self.word == "rows":
            return owner.cells(f"{key}:{key}")
        if self.word == "columns":
            return owner(1, key)
        found = self.mac.get(owner, self.word)
        return found if key is None else engine.Collection(found)(key)

    def send(self, command, given, named):
        if unknown := named.keys() - COMMANDS[command]:
            raise TypeError(f"Unknown keyword argument {unknown}.")
        if not self.mac.permitted:
            raise CommandError(NOT_PERMITTED, "The user has declined permission.")
        self.mac.events += 1
        try:
            if command == "set":
                return self.mac.set(self.parent.resolve(), self.word, *given)
            item = self.resolve()
            return item if command == "get" else command == "exists" or self.mac.do(item, command, *given, **named)
        except engine.ComError as error:
            if command == "exists":
                return False
            is_missing = error.excepinfo[2] == "Subscript out of range"
            raise CommandError(NO_SUCH_OBJECT if is_missing else PARAMETER_ERROR, error.excepinfo[2]) from None


def stubs(mac):
    """The modules that come with appscript."""

    def application(name=None, pid=None, terms=None):
        return Reference(mac) if pid == PID else MagicMock()  # the other is System Events

    appscript = MagicMock(
        k=k, app=application, reference=SimpleNamespace(CommandError=CommandError, Reference=Reference)
    )
    osax = SimpleNamespace(OSAX=lambda pid: SimpleNamespace(activate=lambda: None, display_alert=mac.display_alert))
    aem = MagicMock(**{"aemsend.EventError": CommandError})
    return {"appscript": appscript, "appscript.reference": appscript.reference, "osax": osax, "aem": aem}


def lsappinfo(command):
    return b'ASN:0x0-0x1-"Microsoft_Excel":' if command[1] == "visibleprocesslist" else b'"pid"=%d' % PID


def _dictionary():
    """Read from xlwings' file, so that xlwings itself is not imported yet."""
    from importlib.metadata import distribution
    from runpy import run_path

    terms = run_path(str(distribution("xlwings").locate_file("xlwings/mac_dict.py")))
    commands = {name: {word for word, _ in parameters} for name, _, parameters in terms["commands"]}
    words = {word for word, _ in terms["properties"] + terms["elements"]}
    return words | {"properties"}, commands | {"get": set(), "set": set()}  # appscript adds these three


WORDS, COMMANDS = _dictionary()


@contextmanager
def on_a_mac(home):
    """Buttons run as on macOS, in the workbook that `desktop.press_in` chose. Yields the Mac."""
    from reserving_udfs.hosts.excel import asking, xl

    mac = Mac(lambda: xl.xw._xlwindows.BOOK_CALLER.app)
    modules = stubs(mac)
    sys.modules.update(modules)
    from xlwings import _xlmac

    for name in modules:  # other libraries would take them for the real thing
        del sys.modules[name]
    atexit.unregister(_xlmac.cleanup)
    (home / "Library/Containers/com.microsoft.Excel/Data").mkdir(parents=True)
    with (
        patch.multiple(_xlmac, appscript=modules["appscript"], osax=modules["osax"]),
        patch.object(_xlmac, "subprocess", SimpleNamespace(check_output=lsappinfo)),
        patch.object(asking, "subprocess", SimpleNamespace(run=mac.osascript)),
        patch.object(xl.xw.engines, "active", xl.xw.Engine(impl=_xlmac.engine)),
        patch.object(xl, "IS_MAC", True),
        patch.dict("os.environ", HOME=str(home)),
    ):
        yield mac
