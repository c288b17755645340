"""Writing a valuation as a new workbook, with the user's own work from the workbooks that it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from reserving_udfs.core.answer import Note
from reserving_udfs.core.errors import some
from reserving_udfs.core.files import new_file
from reserving_udfs.reports.carrying.graft import graft
from reserving_udfs.reports.formulas.writer import write_document
from reserving_udfs.valuation.data.files import seen_from
from reserving_udfs.valuation.data.segments import shown
from reserving_udfs.valuation.model import Valuation
from reserving_udfs.valuation.records.laying import Laid
from reserving_udfs.valuation.results import Results
from reserving_udfs.valuation.sheets.build import Workbook
from reserving_udfs.valuation.store import layout, schema
from reserving_udfs.valuation.store.packing import add_record_sheet
from reserving_udfs.valuation.workings.carrying import CarriedWork
from reserving_udfs.valuation.workings.donors import Donor

_RECALCULATE = (
    "Your formulas in {} may now give other values, and the figures here use their old ones. Open the workbook, "
    "recalculate it, and press Update."
)


@dataclass(frozen=True)
class SavedValuation:
    """`notes` tell of what could not be carried as it was."""

    workbook: Workbook
    notes: tuple[Note, ...]


def save_workbook(valuation: Valuation, out: Path, overwrite: bool, donors: Sequence[Donor] = ()) -> SavedValuation:
    with new_file(out, overwrite) as scratch:
        saved, losses = _write(valuation, donors, scratch, out.absolute().parent)
        if losses:  # the workbook is to list these too
            saved, _ = _write(valuation, donors, scratch, out.absolute().parent, losses)
    return saved


def _write(
    valuation: Valuation, donors: Sequence[Donor], path: Path, folder: Path, losses: Sequence[str] = ()
) -> tuple[SavedValuation, list[str]]:
    """Also returns the losses that only the writing shows."""
    workbook = Workbook(Results(Laid(valuation)))
    work = CarriedWork(donors, workbook.book)
    reminders = []
    if work.stale_inputs:
        workbook = Workbook(Results(Laid(valuation)), awaits_recalculation=True)
        work = CarriedWork(donors, workbook.book)
        reminders = [shown(_RECALCULATE.format(some(work.stale_inputs, 6, ", ")))]
    notes = [note for note in map(shown, (*work.sentences, *losses)) if note not in valuation.notes]
    workbook.list_notes([note.text for note in (*notes, *reminders)])
    sources = replace(valuation.sources, files=seen_from(valuation.sources.files, folder))
    # What is typed is in the cells, and is read from there.
    packed = replace(valuation, typed=(), sources=sources, notes=(*valuation.notes, *notes))
    add_record_sheet(workbook.document, {"valuation": schema.dump(packed), "layout": layout.describe(workbook.book)})
    write_document(workbook.document, path)
    return SavedValuation(workbook, (*notes, *reminders)), graft(path, work.grafts)
