"""An old workbook whose work is carried, and which of its own sheets and names go into the new one."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count

from reserving_udfs.core.errors import quoted
from reserving_udfs.reports.carrying.references import Name, Reference, split_formula
from reserving_udfs.valuation.store.stored import Stored

_LONGEST_SHEET_NAME = 31


@dataclass(frozen=True)
class Donor:
    """In a merge, the colleague's copy gives `only` some segments, whose inputs are `replaced` in the first
    workbook."""

    stored: Stored
    only: Collection[str] | None = None
    replaced: Collection[str] = ()

    @property
    def own_sheets(self) -> list[str]:
        return [sheet for sheet in self.stored.snapshot.sheets if sheet not in self.stored.layout.sheets]

    @property
    def own_names(self) -> list[str]:
        """The user's defined names that hold for the whole workbook. Excel's own start with _xl."""
        names = self.stored.snapshot.defined.keys() - self.stored.layout.names
        return sorted(name for name in names if "!" not in name and not name.startswith("_xl"))

    def gives_inputs_of(self, segment: str) -> bool:
        return segment not in self.replaced if self.only is None else segment in self.only

    @property
    def our_sheets(self) -> list[str]:
        """Those on which the user's cells and comments are looked for."""
        sheets = self.stored.layout.sheets
        if self.only is None:
            return list(sheets)
        keys = {data.key for data in self.stored.outline.segments if data.name in self.only}
        return [sheet for sheet, home in sheets.items() if home.rpartition("_sheet_")[0] in keys]


@dataclass
class Belongings:
    """`sheets` and `names` are carried, each under its new name. `shared` ones are in the new workbook already."""

    sheets: dict[str, str] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    shared_sheets: dict[str, str] = field(default_factory=dict)
    shared_names: dict[str, str] = field(default_factory=dict)
    left_names: list[str] = field(default_factory=list)
    sentences: list[str] = field(default_factory=list)


class Namer:
    """Gives each sheet and name that is carried a name which the new workbook does not have yet."""

    def __init__(self, sheets: Iterable[str], names: Iterable[str]):
        self._sheets = {sheet.casefold() for sheet in sheets}
        self._names = {name.casefold() for name in names}
        self._first: tuple[Donor, Belongings] | None = None

    def belongings(self, donor: Donor) -> Belongings:
        found = Belongings()
        wanted = {*donor.own_sheets, *donor.own_names} if self._first is None else _workings_of_segments(donor)
        if self._first is not None:
            _find_shared(donor, found, *self._first, wanted)
        for sheet in donor.own_sheets:
            if sheet in wanted and sheet not in found.shared_sheets:
                names = (f"{sheet[: _LONGEST_SHEET_NAME - len(f' ({k})')]} ({k})" for k in count(2))
                found.sheets[sheet] = _free(sheet, names, self._sheets, "sheet", found)
            elif sheet not in found.shared_sheets:
                found.sentences.append(
                    f"Not taken from the other copy: the sheet {quoted(sheet)}, which is about other segments."
                )
        for name in donor.own_names:
            if name in wanted and name not in found.shared_names:
                found.names[name] = _free(name, (f"{name}_{k}" for k in count(2)), self._names, "name", found)
            elif name not in found.shared_names:
                found.left_names.append(name)
        self._first = self._first or (donor, found)
        return found


def _free(wanted: str, others: Iterator[str], taken: set[str], what: str, found: Belongings) -> str:
    name = wanted
    while name.casefold() in taken:
        name = next(others)
    if name != wanted:
        found.sentences.append(f"The {what} {quoted(wanted)} is now called {quoted(name)}, as that name was taken.")
    taken.add(name.casefold())
    return name


def _find_shared(donor: Donor, found: Belongings, first: Donor, carried: Belongings, wanted: Collection[str]) -> None:
    """A sheet or a name of both copies is taken again only if it differs, and belongs to the merged segments."""
    ours, theirs = first.stored.snapshot, donor.stored.snapshot
    for sheet in carried.sheets.keys() & set(donor.own_sheets):
        if _contents(first, sheet) == _contents(donor, sheet):
            found.shared_sheets[sheet] = carried.sheets[sheet]
        elif sheet not in wanted:
            found.shared_sheets[sheet] = carried.sheets[sheet]
            found.sentences.append(
                f"The sheet {quoted(sheet)} differs in the other copy, and this workbook's own stands."
            )
    for name in carried.names.keys() & set(donor.own_names):
        area = theirs.names.get(name)
        is_on_second_copy = (
            area is not None and area.sheet in donor.own_sheets and area.sheet not in found.shared_sheets
        )
        if name not in wanted or (_plain(ours.defined[name]) == _plain(theirs.defined[name]) and not is_on_second_copy):
            found.shared_names[name] = carried.names[name]


def _plain(formula: str) -> str:
    """Programs differ in the sheet names that they put in quotes."""
    return formula.replace("'", "")


def _contents(donor: Donor, sheet: str) -> dict[tuple[int, int], object]:
    snapshot = donor.stored.snapshot
    return {**snapshot.sheets[sheet], **{place: _plain(text) for place, text in snapshot.formulas[sheet].items()}}


def _workings_of_segments(donor: Donor) -> set[str]:
    """The colleague's sheets and names that go with the merged segments.

    Those are all that the segments' cells lead to, and every sheet but one that speaks of other segments alone.
    """
    stored, given = donor.stored, set(donor.our_sheets)
    snapshot, own = stored.snapshot, {item.casefold(): item for item in (*donor.own_sheets, *donor.own_names)}
    of_segments = {sheet for sheet, home in stored.layout.sheets.items() if not home.startswith("book_")}

    def read_by(formulas: Iterable[tuple[str, str]]) -> set[str]:
        """The sheets that the formulas read, and the user's names."""
        found = set()
        for part in (part for sheet, text in formulas for part in split_formula(text.removeprefix("="), sheet)):
            if isinstance(part, Reference):
                found.add(own.get(part.sheet.casefold(), part.sheet))
            elif isinstance(part, Name) and part.bare.casefold() in own:
                found.add(own[part.bare.casefold()])
            elif isinstance(part, Name) and part.bare in snapshot.names:
                found.add(snapshot.names[part.bare].sheet)
        return found

    reads = {sheet: read_by((sheet, text) for text in snapshot.formulas[sheet].values()) for sheet in donor.own_sheets}
    reads |= {name: read_by([("", snapshot.defined[name])]) for name in donor.own_names}
    cells = [
        (sheet, snapshot.formulas[sheet].get(place, ""))
        for sheet in given
        for place in stored.layout.users_cells(sheet)[0]
    ]
    cells += [
        (formula.sheet, formula.text) for formula in stored.input_formulas if donor.gives_inputs_of(formula.segment)
    ]
    wanted = list(read_by(cells) & reads.keys())
    wanted += [
        item for item, read in reads.items() if read & given or (item in snapshot.sheets and not read & of_segments)
    ]
    for item in wanted:
        wanted += [other for other in reads[item] & reads.keys() if other not in wanted]
    return {*wanted, *(name for name in donor.own_names if reads[name] and reads[name] <= set(wanted))}
