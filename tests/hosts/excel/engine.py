"""As much of Excel's object model as the buttons use, over openpyxl. It proves our use of that model, not Excel.

Names in capitals are Excel's, and each use of one counts as a call. Only a plain RES_ formula is calculated: any other
keeps the value that its file had. docs/testing-in-excel.md has the source of each way in which it is harsh.
"""

import datetime as dt
import re
from itertools import product
from pathlib import Path

import openpyxl
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, to_excel
from openpyxl.workbook.defined_name import DefinedName

from reserving_udfs.core.cells import CellError
from reserving_udfs.reports.sheets import reference
from reserving_udfs.valuation.snapshot import open_snapshot

MANUAL, AUTOMATIC = -4135, -4105
ERRORS = {"#DIV/0!": -2146826281, "#N/A": -2146826246, "#VALUE!": -2146826273, "#REF!": -2146826265}
LONGEST_FORMULA_TEXT, LONGEST_ADDRESS, LONGEST_PROMPT = 8221, 255, 255
ENCRYPTED = bytes.fromhex("D0CF11E0A1B11AE1") + "EncryptedPackage".encode("utf-16-le")
_REFERENCE = r"(?:'((?:[^']|'')+)'!)?(\$[A-Z]+\$\d+(?::\$[A-Z]+\$\d+)?)"
_NAME = r"(?![A-Z]{1,3}\d+\b)[A-Za-z]\w*"
_TEXT = r'"(?:[^"]|"")*"'


class ComError(Exception):
    """As pywin32 raises it."""

    def __init__(self, words):
        self.hresult, self.excepinfo = -2147352567, (0, "Microsoft Excel", words, "xlmain11.chm", 0, -2146827284)
        super().__init__(self.hresult, "Exception occurred.", self.excepinfo, None)


class Com:
    calls = 0

    def __getattribute__(self, name):
        Com.calls += name[0].isupper()
        return object.__getattribute__(self, name)

    def __setattr__(self, name, value):
        Com.calls += name[0].isupper()
        object.__setattr__(self, name, value)

    def state(self, name):
        """One of Excel's names, for the engine's own use, which is no call."""
        return object.__getattribute__(self, name)


class Thing(Com):
    def __init__(self, **members):
        vars(self).update(members)


class Range(Com):
    HasArray = False

    def __init__(self, sheet, top, left, bottom, right, address=None):
        self.sheet, self.rows, self.columns = sheet, range(top, bottom + 1), range(left, right + 1)
        self.address = address or reference(top - 1, left - 1, len(self.rows), len(self.columns))

    def __call__(self, row, column):
        Com.calls += 1
        return Range(self.sheet, *[self.rows[0] + row - 1, self.columns[0] + column - 1] * 2)

    def places(self):
        return list(product(self.rows, self.columns))

    def within(self, cells):
        """Those of a sheet's cells that lie in the range."""
        rows, columns = self.rows, self.columns
        if len(rows) * len(columns) < len(cells):
            return {place: cells[place] for place in product(rows, columns) if place in cells}
        return {place: cell for place, cell in cells.items() if place[0] in rows and place[1] in columns}

    def read(self, cells, blank=None):
        columns = self.columns
        rows = tuple(tuple([cells.get((i, j), blank) for j in columns]) for i in self.rows)
        return rows if len(rows) * len(rows[0]) > 1 else rows[0][0]

    def write(self, given):
        rows = given if isinstance(given, list | tuple) else [[given] * len(self.columns)] * len(self.rows)
        skipped = self.sheet.filtered_rows & set(self.rows) if len(self.places()) > 1 else set()
        if skipped:
            rows = [rows[0]] * len(rows)
        for place, value in zip(self.places(), (value for row in rows for value in row), strict=True):
            if place[0] not in skipped:
                self.sheet.enter(place, value)

    def read_with_dates(self):
        sheet = self.sheet
        dates = {place: from_excel(sheet.values[place], sheet.book.epoch) for place in sheet.dates}
        return self.read(sheet.values | dates)

    def read_formulas(self):
        sheet = self.sheet
        if sheet.ProtectContents and sheet.hides_formulas:
            raise ComError("Unable to get the Formula property of the Range class")
        texts = {place: str(cell) for place, cell in (self.within(sheet.values) | self.within(sheet.formulas)).items()}
        if any(len(text) > LONGEST_FORMULA_TEXT for text in texts.values()):
            raise ComError(None)
        return self.read(texts, "")

    @property
    def HasSpill(self):
        if not self.sheet.book.app.has_dynamic_arrays:
            raise AttributeError("HasSpill")
        return False

    def of_all(self, holds):
        """True or False if the cells agree, and otherwise None."""
        answers = set(map(holds, self.places()))
        return answers.pop() if len(answers) == 1 else None

    @property
    def Address(self):
        return self.address if len(self.address) <= LONGEST_ADDRESS else self.address[:256].rpartition(",")[0]

    @property
    def CurrentRegion(self):
        if self.sheet.ProtectContents:
            raise ComError("You cannot use this command on a protected sheet.")
        return self.sheet.used()

    Worksheet = property(lambda self: self.sheet)
    Row = property(lambda self: self.rows[0])
    Column = property(lambda self: self.columns[0])
    Rows = property(lambda self: Thing(Count=len(self.rows)))
    Columns = property(lambda self: Thing(Count=len(self.columns)))
    HasFormula = property(lambda self: self.of_all(lambda place: place in self.sheet.formulas))
    Locked = property(lambda self: self.of_all(lambda place: place not in self.sheet.unlocked))
    NumberFormat = property(lambda self: self.of_all(lambda place: self.sheet.file.cell(*place).number_format))
    Value = property(read_with_dates, write)
    Value2 = property(lambda self: self.read(self.sheet.values), write)
    Formula = Formula2 = property(read_formulas, write)

    @property
    def Count(self):
        assert len(self.rows) * len(self.columns) < 2**31, "Overflow"
        return len(self.rows) * len(self.columns)

    def ClearContents(self):
        self.write(None)

    def Copy(self, Destination=None):
        self.sheet.book.app.clipboard = self
        if Destination:
            Destination.write([[self.sheet.values.get(place) for place in self.places()]] * len(Destination.rows))

    def PasteSpecial(self, Paste, Operation, SkipBlanks, Transpose):
        source = self.sheet.book.app.clipboard
        assert (Paste, source.address) == (-4163, self.address)
        self.sheet.values, self.sheet.formulas = dict(source.sheet.values), {}


class Sheet(Com):
    """`values` holds what the cells show, and `file` the sheet as it was loaded, with its formats and charts.

    A write to the cell `refusing` raises an error, and one to the cell `ignoring` does nothing. `uncalculated` has
    the values that formulas will show after the next calculation.
    """

    ProtectContents, Visible, hides_formulas, refusing, ignoring = False, -1, False, None, None

    def __init__(self, book, file):
        self.book, self.file, self.name, self.values, self.formulas = book, file, file.title, {}, {}
        self.dates, self.unlocked, self.filtered_rows, self.uncalculated = set(), set(), set(), {}
        for place, cell in file._cells.items():
            if cell.data_type == "f":
                self.formulas[place] = getattr(cell.value, "text", cell.value)
            elif cell.value is not None:
                self.load(place, cell)

    def load(self, place, cell):
        if isinstance(cell.value, dt.date):
            self.dates.add(place)
            self.values[place] = float(to_excel(cell.value))
        elif cell.data_type == "e":
            self.values[place] = ERRORS[cell.value]
        else:
            self.values[place] = float(cell.value) if type(cell.value) is int else cell.value

    def enter(self, place, value):
        """As if typed. A formula that was entered before a cell that it reads is stale, if calculation is manual."""
        app = self.book.app
        if self.state("ProtectContents") and place not in self.unlocked:
            raise ComError("The cell or chart you're trying to change is on a protected sheet.")
        if place == self.refusing:
            raise ComError("You can't change part of an array.")
        if place == self.ignoring:
            return
        vars(self.book)["Saved"] = False
        is_text = self.file.cell(*place).number_format == "@"
        if app.calculation == MANUAL:
            app.stale += app.readers.get((self, place), [])
            app.needs_calculation = True
        self.dates.discard(place)
        self.values.pop(place, None)
        self.formulas.pop(place, None)
        if isinstance(value, str) and value.startswith("=") and not is_text:
            self.formulas[place] = value
            for found in re.finditer(_REFERENCE, re.sub(_TEXT, "", value)):
                read = self._referred(found)
                for cell in read.places() if len(read.rows) * len(read.columns) < 50_000 else ():
                    app.readers.setdefault((read.sheet, cell), []).append(value)
            self._spill(place, value)
        elif isinstance(value, dt.date):
            self.dates.add(place)
            self.values[place] = float(to_excel(value, self.book.epoch))
        elif isinstance(value, str) and value and not is_text:
            self.values[place] = float(value) if re.fullmatch(r"-?\d+(\.\d+)?", value) else value.removeprefix("'")
        elif isinstance(value, str) and value.startswith("'") and app.text_cells_drop_an_apostrophe:
            self.values[place] = value[1:]
        elif isinstance(value, float) and self.book.state("PrecisionAsDisplayed"):
            self.values[place] = round(value, 3)
        elif value not in (None, ""):
            self.values[place] = value

    def _referred(self, found):
        return (self.book.sheet(found[1].replace("''", "'")) if found[1] else self).cells(found[2])

    def call(self, formula):
        """The name and the arguments of a plain RES_ formula."""
        argument = rf"(?:{_TEXT}|{_REFERENCE}|{_NAME}|)"
        if found := re.fullmatch(rf"=(RES_\w+)\(((?:{argument},)*{argument})\)", formula):
            return [found[1], *(self._argument(text[0][:-1]) for text in re.finditer(f"{argument},", found[2] + ","))]

    def _spill(self, place, formula):
        if self.book.app.evaluate and (call := self.call(formula)):
            for i, row in enumerate(self.book.app.evaluate(*call), place[0]):
                for j, value in enumerate(row, place[1]):
                    assert (i, j) not in self.values, "#SPILL!"
                    self.values[i, j] = value

    def _argument(self, text):
        if re.fullmatch(_NAME, text):
            text = self.book.file.defined_names[text].value
        if not (found := re.fullmatch(_REFERENCE, text)):
            return text[1:-1].replace('""', '"') or None
        cells = self._referred(found)
        return cells.read(cells.sheet.values) if len(cells.rows) < 5000 else cells.sheet.used().Value2

    def cells(self, address):
        left, top, right, bottom = range_boundaries(address.split(",")[0])
        return Range(self, top or 1, left or 1, bottom or 2**20, right or 2**14, address if "," in address else None)

    def used(self):
        rows, columns = zip(*(self.values | self.formulas or [(1, 1)]), strict=True)
        return Range(self, min(rows), min(columns), max(rows), max(columns))

    Name = property(lambda self: self.name)
    Parent = property(lambda self: self.book)
    Cells = property(lambda self: self.cells("A:XFD"))
    UsedRange = property(used)
    FilterMode = property(lambda self: bool(self.filtered_rows))

    def Range(self, first, last=None):
        if last is None:
            return self.cells(first)
        return Range(self, first.rows[0], first.columns[0], last.rows[-1], last.columns[-1])

    def Copy(self, Before, After):
        sheets = After.book.sheets
        if After.book.ProtectStructure:
            raise ComError("Workbook is protected and cannot be changed.")
        assert Before is None and self.name.casefold() not in [sheet.name.casefold() for sheet in sheets]
        sheets.insert(sheets.index(After) + 1, Sheet(After.book, self.file))

    def Delete(self):
        self.book.sheets.remove(self)

    def Activate(self):
        self.book.active = self


class Collection(Com):
    def __init__(self, items, **members):
        vars(self).update(members, items=items)

    def __call__(self, key):
        Com.calls += 1
        found = self.items[key - 1 : key] if isinstance(key, int) else [item for item in self.items if item.name == key]
        if not found:
            raise ComError("Subscript out of range")
        return found[0]

    def __iter__(self):
        for item in list(self.items):
            Com.calls += 1
            yield item

    Count = property(lambda self: len(self.items))


class Names(Collection):
    """A bare name stands for the active sheet's own, if it has one."""

    def __call__(self, key):
        own = f"'{self.book.active.name}'!{key}" if self.book.active else None
        return super().__call__(own if any(item.name == own for item in self.items) else key)


class Name(Com):
    def __init__(self, defined, names):
        self.defined, self.name, self.names = defined, defined.name, names

    def Delete(self):
        del self.names[self.name]

    Name = property(lambda self: self.name)
    RefersTo = property(lambda self: f"={self.defined.value}", lambda self, to: setattr(self.defined, "value", to[1:]))


class Book(Com):
    """`location` is the path or the address where it was saved, if it was."""

    ProtectStructure, Excel8CompatibilityMode, PrecisionAsDisplayed, Date1904, Saved = False, False, False, False, True
    location, is_encrypted, active = "", False, None

    def __init__(self, app, name, file):
        self.app, self.name, self.file, self.listed_names = app, name, file, {}
        self.sheets = [Sheet(self, sheet) for sheet in file]
        app.books.append(self)

    def sheet(self, name):
        return {sheet.name: sheet for sheet in self.sheets}[name]

    Name = property(lambda self: self.name)
    FullName = property(lambda self: self.location or self.name)
    Path = property(lambda self: self.location.rpartition("/")[0])
    epoch = property(lambda self: MAC_EPOCH if self.Date1904 else WINDOWS_EPOCH)
    Application = property(lambda self: self.app)
    Worksheets = Sheets = property(lambda self: Collection(self.sheets))

    @property
    def Names(self):
        names = self.file.defined_names
        if self.listed_names.keys() != names.keys():
            self.listed_names = {name: Name(defined, names) for name, defined in names.items()}
        return Names(list(self.listed_names.values()), Add=self._add_name, book=self)

    def _add_name(self, name, refers_to):
        names = self.file.defined_names
        assert re.fullmatch(_NAME, name) and name.casefold() not in map(str.casefold, names)
        names[name] = DefinedName(name, attr_text=refers_to.removeprefix("="))
        return Name(names[name], names)

    def SaveCopyAs(self, path):
        if self.is_encrypted:
            Path(path).write_bytes(ENCRYPTED)
            return
        file = openpyxl.Workbook()
        file.remove(file.active)
        file.defined_names = self.file.defined_names
        for sheet in self.sheets:
            saved = file.create_sheet(sheet.name)
            for place, value in (sheet.values | sheet.formulas).items():
                cell = saved.cell(*place, value)
                cell.data_type = "s" if cell.data_type == "f" and place not in sheet.formulas else cell.data_type
        file.save(path)

    def insert_row(self, sheet, row):
        """Cells and names move down. No formula is respelt."""
        sheet.values, sheet.formulas = (
            {(i + (i >= row), j): cell for (i, j), cell in cells.items()} for cells in (sheet.values, sheet.formulas)
        )
        for defined in self.file.defined_names.values():
            name, _, address = defined.value.rpartition("!")
            if name.strip("'") == sheet.name:
                moved = re.sub(r"\d+", lambda found: str(int(found[0]) + (int(found[0]) >= row)), address)
                defined.value = f"{name}!{moved}"

    def save_as(self, path):
        self.SaveCopyAs(path)
        self.name, self.location, self.Saved = path.name, str(path), True

    def Close(self, SaveChanges):
        self.app.books.remove(self)

    def Activate(self):
        self.app.active = self


class Application(Com):
    """Its user answers each kind of dialog from a list, and cancels when that is empty."""

    Hwnd, ScreenUpdating, EnableEvents, DisplayAlerts, StatusBar, CutCopyMode = 0, True, True, True, False, False
    Version, has_dynamic_arrays, needs_calculation = "16.0", True, False
    text_cells_drop_an_apostrophe = True

    def __init__(self, evaluate=None):
        self.evaluate, self.books, self.calculation, self.readers, self.stale = evaluate, [], AUTOMATIC, {}, []
        self.picks, self.typed, self.files, self.new_files, self.prompts, self.alerts = [], [], [], [], [], []

    def load(self, path, name):
        self.active = book = Book(self, name, openpyxl.load_workbook(path))
        if any(sheet.formulas for sheet in book.sheets):
            saved = open_snapshot(Path(path)).sheets  # openpyxl would read the whole file again for formulas' values
            for sheet in book.sheets:
                for i, j in sheet.formulas:
                    if (value := saved[sheet.name].get((i - 1, j - 1), "")) != "":
                        sheet.values[i, j] = ERRORS[value.text] if isinstance(value, CellError) else value
        return book

    def _add(self, path):
        return self.load(path, f"{Path(path).stem}1")

    def _open(self, path, *rest):
        book = self.load(path, Path(path).name)
        book.location = str(path)
        return book

    def Calculate(self):
        self.needs_calculation = False
        for sheet in (sheet for book in self.books for sheet in book.sheets):
            sheet.values, sheet.uncalculated = sheet.values | sheet.uncalculated, {}

    def _set_calculation(self, mode):
        self.calculation = mode
        if mode == AUTOMATIC:
            self.Calculate()

    Calculation = property(lambda self: self.calculation, _set_calculation)
    ActiveWorkbook = property(lambda self: self.active)
    Workbooks = property(lambda self: Collection(self.books, Add=self._add, Open=self._open, Application=self))

    def InputBox(self, Prompt, Title, Default, Left, Top, HelpFile, HelpContextID, Type):
        if max(len(Prompt), len(Default)) > LONGEST_PROMPT:
            return ERRORS["#VALUE!"]
        self.prompts.append(Prompt)
        answers = {2: self.typed, 8: self.picks}[Type]
        return answers.pop(0) if answers else False

    def GetOpenFilename(self, FileFilter, FilterIndex, Title):
        assert len(FileFilter) <= 255
        self.prompts.append(Title)
        return str(self.files.pop(0)) if self.files else False


def new_book(app, cells, *further):
    """The cursor is in `cells`, which start at Data!B3. When asked for ranges, the user picks `further`."""
    file = openpyxl.Workbook()
    file.active.title = "Data"
    file.create_sheet("Further")
    app.active = book = Book(app, "Book1", file)
    for sheet, top, left, rows in [(0, 3, 2, cells), *((1, 1 + 2000 * k, 1, rows) for k, rows in enumerate(further))]:
        target = Range(book.sheets[sheet], top, left, top + len(rows) - 1, left + len(rows[0]) - 1)
        target.write([[float(cell) if type(cell) is int and cell > -(2**30) else cell for cell in row] for row in rows])
        app.picks += [target] * sheet
    app.Selection = book.sheets[0].cells("C4")
    return book
