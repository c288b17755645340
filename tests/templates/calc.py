"""A headless LibreOffice with our extension, in a profile of its own."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import uuid
import zipfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from openpyxl.utils import rows_from_range

from reserving_udfs.hosts.libreoffice.install import install
from reserving_udfs.reports.templates import template_paths
from tests.support import near
from workbook_templates import template

UNO_PYTHON = "/usr/bin/python3"


class Calc:
    def __init__(self, office, driver, folder):
        self.office, self.driver, self.folder = office, driver, folder
        self.history = []  # the name of each command

    def do(self, *command):
        self.history.append(command[0])
        print(json.dumps(command), file=self.driver.stdin, flush=True)
        return json.loads(self.driver.stdout.readline())

    def open(self, name, path=None):
        """Open a copy of a template in which every number that a RES_ formula cached is spoiled."""
        self.name, self.pasted, copy = name, {}, self.folder / f"{uuid.uuid4().hex}.xlsx"
        with zipfile.ZipFile(path or template_paths()[name]) as old, zipfile.ZipFile(copy, "w") as new:
            for part in old.namelist():
                data = old.read(part)
                new.writestr(part, _spoiled(data) if part.startswith("xl/worksheets/sheet") else data)
        self.do("open", copy.as_uri())

    def paste(self, heading, cells):
        """Replace what an input holds, as a user would: with no further command."""
        sheet, block = template(self.name, self.pasted).inputs[heading]
        rows, columns = block.extent[0], block.extent[1] if block.room else 2
        padded = [[*row, *[None] * columns][:columns] for row in [*cells, *[[]] * rows][:rows]]
        self.do("paste", sheet, block.row, block.column, [["" if c is None else c for c in row] for row in padded])
        self.pasted[heading] = cells

    def banner(self, name):
        (sheet,) = (sheet for sheet in template(self.name).sheets() if sheet.name == name)
        return self.do("read", name, sheet.figures[0].row, 0, 1, 1)[0][0]

    def check(self):
        """Every live table, and the blank room around it, against Python's. Returns the tables."""
        tables = []
        for sheet in template(self.name, self.pasted).sheets():
            for block in (block for block in sheet.blocks if block.formula):
                rows, columns = block.extent
                shown = self.do("read", sheet.name, block.row, block.column, rows, columns)
                for found, row in zip(shown, [*block.table.cells(), *[[]] * rows], strict=False):
                    wanted = ["" if cell is None else cell for cell in [*row, *[None] * columns][:columns]]
                    assert found == near(wanted, rel=1e-9, abs=1e-9), (sheet.name, block.formula)
                tables.append(shown)
        return tables


def _spoiled(xml):
    areas = re.findall(rb'<f t="array" ref="([\w:]+)">RES_', xml)
    live = {cell.encode() for area in areas for row in rows_from_range(area.decode()) for cell in row}
    return re.sub(rb'(<c r="(\w+)" s="\d+"><v>)[^<]+', lambda m: m[1] + b"-7" if m[2] in live else m[0], xml)


def _is_there():
    if not (shutil.which("soffice") and shutil.which(UNO_PYTHON)):
        return False
    return subprocess.run([UNO_PYTHON, "-c", "import uno"], capture_output=True).returncode == 0


@contextmanager
def running(folder, extension=True):
    if os.environ.get("CI") != "true" and not _is_there():
        pytest.skip("needs LibreOffice and its Python")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("UserInstallation", (folder / "profile").as_uri())
        patch.setenv("UNO_SHARED_PACKAGES_CACHE", (folder / "shared").as_uri())
        patch.setenv("PATH", "/usr/bin:" + os.environ["PATH"])  # LibreOffice takes its Python's home from the path
        if extension:
            install()
        env, pipe = dict(os.environ), uuid.uuid4().hex
    command = ["soffice", "--headless", "--norestore", f"--accept=pipe,name={pipe};urp;"]
    drive = [UNO_PYTHON, Path(__file__).with_name("drive_calc.py"), pipe, sys.executable]
    with (
        subprocess.Popen(command, env=env, start_new_session=True) as office,
        subprocess.Popen(drive, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as driver,
    ):
        try:
            yield Calc(office, driver, folder)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(office.pid, signal.SIGKILL)
