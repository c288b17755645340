"""`python -m workbook_templates [NAME...]` rebuilds the templates."""

import sys
from pathlib import Path

from reserving_udfs.reports.xlsx import write_workbook
from workbook_templates import NAMES, template

for name in sys.argv[1:] or NAMES:
    write_workbook(template(name).sheets(), Path(__file__).with_name(f"{name}.xlsx"), overwrite=True, live=True)
