"""Run by a Python that has UNO. Each line on standard input is a command for Calc; each answer is a line of JSON."""

import json
import subprocess
import sys
import time
from pathlib import Path

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException

local = uno.getComponentContext()
resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
for _ in range(1200):
    try:
        context = resolver.resolve(f"uno:pipe,name={sys.argv[1]};urp;StarOffice.ComponentContext")
        break
    except NoConnectException:
        time.sleep(0.1)


def service(name):
    return context.ServiceManager.createInstanceWithContext(name, context)


desktop, toolkit = service("com.sun.star.frame.Desktop"), service("com.sun.star.awt.Toolkit")


class Commands:
    """Each object that UNO hands over takes milliseconds to inspect, so the sheets are kept by their names."""

    document = None

    def open(self, url, is_hidden=False):
        """A hidden document is not painted after each edit."""
        if self.document:
            self.document.close(True)
        hidden = (PropertyValue(Name="Hidden", Value=True),) if is_hidden else ()
        self.document, self.sheets = desktop.loadComponentFromURL(url, "_blank", 0, hidden), {}
        self.overwritten = []
        toolkit.processEventsToIdle()

    def export(self, url):
        self.document.storeToURL(url, (PropertyValue(Name="FilterName", Value="calc_pdf_Export"),))

    def save(self, url):
        self.document.storeToURL(url, (PropertyValue(Name="FilterName", Value="Calc MS Excel 2007 XML"),))

    def undo(self):
        """Put back what was pasted or entered over. Calc's own Undo leaves what was pasted into an empty cell."""
        while self.overwritten:
            cells, values, formulas = self.overwritten.pop()
            if any(formula.startswith("=") for row in formulas for formula in row):
                cells.setFormulaArray(formulas)
            else:
                cells.setDataArray(values)

    def recalculate(self):
        self.document.calculateAll()

    def place(self, name):
        """Of a defined name: its sheet, top, left, rows and columns."""
        cells = self.document.NamedRanges[name].ReferredCells
        corner = cells.RangeAddress
        size = corner.EndRow - corner.StartRow + 1, corner.EndColumn - corner.StartColumn + 1
        return cells.Spreadsheet.Name, corner.StartRow, corner.StartColumn, *size

    def names(self):
        return self.document.NamedRanges.ElementNames

    def insert(self, sheet, axis, place):
        getattr(self.document.Sheets[sheet], axis).insertByIndex(place, 1)

    def rename(self, sheet, name):
        self.document.Sheets[sheet].Name = name
        self.sheets = {}

    def add(self, name):
        self.document.Sheets.insertNewByName(name, 1)
        self.sheets = {}

    def comment(self, sheet, row, column, text):
        cell = self.cells(sheet, row, column, 1, 1).getCellByPosition(0, 0)
        self.document.Sheets[sheet].Annotations.insertNew(cell.CellAddress, text)

    def define(self, name, formula):
        self.document.NamedRanges.addNewByName(
            name, formula, self.cells(0, 0, 0, 1, 1).getCellByPosition(0, 0).CellAddress, 0
        )

    def new(self):
        self.open("private:factory/scalc")

    def protect(self, sheet, wanted):
        (self.document.Sheets[sheet].protect if wanted else self.document.Sheets[sheet].unprotect)("")

    def calculate_automatically(self, wanted):
        """Returns the mode that it had."""
        before = self.document.isAutomaticCalculationEnabled()
        self.document.enableAutomaticCalculation(wanted)
        return before

    def select(self, *place):
        self.document.CurrentController.select(self.cells(*place))

    def menu(self, command, answers):
        """A valuation command, with these answers in place of its dialogs. Returns its messages."""
        sys.path.insert(0, str(root := Path(__file__).parents[2]) + "/addin/libreoffice")
        from reserving_menu import Menu

        menu, told = Menu(context, self.document), []
        if answers:  # with no screen, a real dialog is cancelled
            menu.ask_text = menu.ask_file = lambda *prompt: answers.pop(0)
        menu.tell = told.append
        module = [sys.argv[2], "-m", "reserving_udfs.hosts.libreoffice.menu", command]
        menu.serve(subprocess.Popen(module, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=root))
        if menu.document != self.document:
            self.document.close(True)
        self.document, self.sheets = menu.document, {}
        return told

    def bind(self, command="bind"):
        frame, url = self.document.CurrentController.Frame, f"service:org.reserving.Calc?{command}"
        service("com.sun.star.frame.DispatchHelper").executeDispatch(frame, url, "", 0, ())

    def cells(self, sheet, top, left, rows, columns):
        if sheet not in self.sheets:
            self.sheets[sheet] = self.document.Sheets[sheet]
        return self.sheets[sheet].getCellRangeByPosition(left, top, left + columns - 1, top + rows - 1)

    def to_overwrite(self, *place):
        cells = self.cells(*place)
        self.overwritten.append((cells, cells.getDataArray(), cells.getFormulaArray()))
        return cells

    def paste(self, sheet, top, left, cells):
        self.to_overwrite(sheet, top, left, len(cells), len(cells[0])).setDataArray(cells)
        toolkit.processEventsToIdle()

    def enter(self, sheet, top, left, formula):
        self.to_overwrite(sheet, top, left, 1, 1).getCellByPosition(0, 0).Formula = formula
        toolkit.processEventsToIdle()

    def read(self, *place):
        return self.cells(*place).getDataArray()


commands = Commands()
for line in sys.stdin:
    name, *arguments = json.loads(line)
    print(json.dumps(getattr(commands, name)(*arguments)), flush=True)
