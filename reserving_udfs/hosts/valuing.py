"""The valuation's buttons. Each is a function of a `Host` and a line of `BUTTONS`, for Excel and Calc alike."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from reserving_udfs.core.answer import Answer
from reserving_udfs.core.cells import word_key
from reserving_udfs.core.errors import ReservingError, some, unknown
from reserving_udfs.core.options import read_settings
from reserving_udfs.hosts.editing import apply_edits, live_snapshot
from reserving_udfs.hosts.host import Host
from reserving_udfs.valuation import actions
from reserving_udfs.valuation.data.description import describe_reading
from reserving_udfs.valuation.data.request import RANGES, SETTINGS
from reserving_udfs.valuation.data.segments import PRINTED
from reserving_udfs.valuation.in_place.excluding import Exclusion
from reserving_udfs.valuation.in_place.updating import update_edits
from reserving_udfs.valuation.snapshot import open_snapshot
from reserving_udfs.valuation.store.stored import Stored

_DATA = "a triangle, a long table of segments or a listing"
_REQUEST = "Options, if any: segment=Motor; rate=3%. Add a name to pick more data: reported; exposure; benchmark=file."
_MOST_TOLD = 5  # of notes and of findings, since a message box shows about 1,000 characters


def new_valuation(host: Host) -> None:
    """From the table under the cursor or, if there is none, a file."""
    cells = host.selected_cells()
    data = cells if len(cells) > 1 else host.ask_file(f"The data: {_DATA}")
    if data:
        _build(host, lambda out, **keywords: actions.new_valuation(data, out, **keywords), data)


def refresh_data(host: Host) -> None:
    """With no new data, the workbook's own files are read again."""
    stored = _saved(host)
    file = host.ask_file("The newer data. Cancel to select cells instead.")
    data = file or host.ask_cells(
        "The newer data. Cancel to read the same files again, or to give only further ranges."
    )
    _mention_outside_files(host, stored, has_new_data=bool(data))
    _build(host, lambda out, **keywords: actions.refresh_valuation(stored, data, out, **keywords))


def roll_forward(host: Host) -> None:
    stored = _saved(host)
    data = host.ask_file("The new data. Cancel to select cells instead.") or host.ask_cells(f"The new data: {_DATA}.")
    if data:
        _mention_outside_files(host, stored, has_new_data=True)
        _build(host, lambda out, **keywords: actions.roll_valuation(stored, data, out, **keywords))


def merge_copy(host: Host) -> None:
    stored = _saved(host)
    if not (other := host.ask_file("Your colleague's copy of this valuation")):
        return
    prompt = (
        f"The segments to take from it, with commas between them. There are {some(stored.outline.names, 12, ', ')}."
    )
    if (segments := host.ask_text(prompt, "")) is not None:
        _open_valuation(host, lambda out: actions.merge_valuations(stored, other, out, segments))


def compare_workbooks(host: Host) -> None:
    stored = _saved(host)
    if earlier := host.ask_file("The earlier workbook, to compare this one with"):
        host.new_workbook(lambda out: actions.diff_valuations(earlier, stored, out), "Changes")


def write_pack(host: Host) -> None:
    stored = _saved(host)
    host.new_workbook(lambda out: actions.pack_valuation(stored, out), "Pack")


def export_tables(host: Host) -> None:
    stored = _saved(host)
    host.new_workbook(lambda out: actions.export_valuation(stored, out), "Export")


def update(host: Host) -> None:
    snapshot = live_snapshot(host)
    live = Stored.of(snapshot)
    if (edits := update_edits(_saved(host) if live.has_unread_formulas else live)) is not None:
        apply_edits(host, snapshot, edits)
        host.tell("Updated." if edits else "The workbook was up to date.")
        return
    host.tell(
        "This workbook needs a new layout, or has had a row or a column inserted or deleted within a table. "
        "So Update makes a copy of it, with all your work. This one is not changed."
    )
    stored = _saved(host)
    _open_valuation(host, lambda out: actions.update_valuation(stored, out))


def exclude_ratio(host: Host) -> None:
    snapshot = live_snapshot(host)
    exclusion = Exclusion(snapshot, host.selected_areas())
    reason = "" if exclusion.restores else host.ask_text(f"The reason for excluding {exclusion.label}:", "")
    if reason is not None:
        apply_edits(host, snapshot, exclusion.edits(reason))


@dataclass(frozen=True)
class Button:
    """`image` names one of Office's own icons. An installed add-in calls the button by its function's name."""

    function: Callable[[Host], None]
    label: str
    image: str
    help: str


_BUTTONS = (
    Button(new_valuation, "New valuation", "FileNew", "Open a valuation for the data under the cursor, or in a file."),
    Button(update, "Update", "RefreshAll", "Renew this valuation's ranges, fits and list of judgements."),
    Button(exclude_ratio, "Exclude ratio", "Strikethrough", "Leave out the selected link ratios, or bring them back."),
    Button(roll_forward, "Roll forward", "Redo", "Open the next valuation, from this one and new data."),
    Button(refresh_data, "Refresh data", "Refresh", "Open a copy on newer data for the same date, with all your work."),
    Button(merge_copy, "Merge", "ReviewCombineRevisions", "Open a copy with segments from a colleague's copy."),
    Button(
        compare_workbooks, "Changes", "ReviewCompareTwoVersions", "List what has changed since an earlier workbook."
    ),
    Button(write_pack, "Pack", "FilePrintPreview", "Open this valuation's report for a committee."),
    Button(export_tables, "Export", "ExportExcel", "Open this valuation's figures as tidy tables, with the journal."),
)
BUTTONS = {button.function.__name__: button for button in _BUTTONS}


def press(name: str, host: Host) -> None:
    host.calculate()  # so that no button reads a stale value
    BUTTONS[name].function(host)


def _saved(host: Host) -> Stored:
    with host.saved_copy() as path:
        return Stored.of(replace(open_snapshot(path), path=host.location()))  # its data files are looked for from there


def _mention_outside_files(host: Host, stored: Stored, has_new_data: bool) -> None:
    """A button cannot know where its workbook will be saved, so a copy in another folder still reads the old files."""
    files = [file for file in stored.valuation.sources.files if not (has_new_data and file.role == "data")]
    outside = [
        f"{file.role}: {file.path}"
        for file in files
        if stored.folder is None or not Path(file.path).is_relative_to(stored.folder)
    ]
    if outside:
        listed = some(outside, _MOST_TOLD, "\n")
        host.tell(
            f"This workbook looks for changes in these files, and not in any copy in its own folder:\n{listed}\n"
            "To read another, pick it: the data in the first question, and the rest as in exposure=file."
        )


def _build(host: Host, make: Callable[..., Answer], new_data: Any = None) -> None:
    """Ask for options and open the new workbook. After a refusal the user may mend them, and picks ranges again.

    How `new_data` will be read is shown first, and again if the options change that.
    """
    reading = "" if new_data is None else _reading(new_data)
    typed = host.ask_text(f"{reading}\n{_REQUEST}".strip(), "")
    while typed is not None:
        try:
            ranges, settings = _ranges_and_settings(host, typed)
            if new_data is not None and settings and (with_options := describe_reading(new_data, settings)) != reading:
                host.tell(reading := with_options)
            _open_valuation(host, partial(make, **settings, **ranges))
            return
        except ReservingError as error:
            before, typed = typed, host.ask_text(f"{error}\n{_REQUEST}", typed)
            if typed in (None, before):
                raise


def _reading(data: Any) -> str:
    try:
        return describe_reading(data, {})
    except ReservingError as error:
        return str(error)


def _open_valuation(host: Host, make: Callable[[Path], Answer]) -> None:
    """Open the workbook that `make` writes. Then say which checks do not pass, and what could not be carried."""
    answers: list[Answer] = []
    if not host.new_workbook(lambda out: answers.append(make(out))):
        return
    notes = [note.text for note in answers[-1].notes if note.code in PRINTED]
    failures = [str(finding) for (finding,) in answers[-1].get("failures").rows()]
    lines = []
    if failures:
        lines += ["Not every check passes.", some(failures, _MOST_TOLD, "\n")]
    if notes:
        lines.append(some(notes, _MOST_TOLD, "\n"))
    if lines:
        host.tell("\n".join(["The sheet Checks has all of this in full.", *lines]))


def _ranges_and_settings(host: Host, typed: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """What the typed text asks for. Each range that it names is picked in a dialog: text never names a file."""
    parts = [part for part in typed.split(";") if part.strip()]
    settings, ranges = read_settings(";".join(part for part in parts if "=" in part)), dict[str, Any]()
    for name in [word_key(part) for part in parts if "=" not in part]:
        if name not in RANGES:
            raise unknown("range", name, RANGES)
        ranges[name] = host.ask_cells(f"Select '{name}'.")
    for name in [name for name in settings if name in RANGES and word_key(settings[name]) == "file"]:
        del settings[name]
        ranges[name] = host.ask_file(f"The file for '{name}'")
    if unpicked := [name for name, value in ranges.items() if not value]:
        raise ReservingError(f"Nothing was picked for '{unpicked[0]}'.")
    unsettable = (set(RANGES) - set(SETTINGS)) | ranges.keys() | {"overwrite"}
    if misplaced := [name for name in settings if name in unsettable]:
        name = misplaced[0]
        raise ReservingError(f"'{name}' cannot be set so. Give it once, as {name} or {name}=file.")
    return ranges, settings
