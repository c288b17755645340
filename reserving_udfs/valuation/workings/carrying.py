"""All of a user's work in one or two old workbooks, made ready for a new one that has been laid out."""

import re
from collections.abc import Iterator, Sequence

from reserving_udfs.core.cells import is_number, label_text
from reserving_udfs.core.errors import quoted, some
from reserving_udfs.reports.carrying.graft import Graft, sheet_formulas, user_comments
from reserving_udfs.reports.formulas.writer import OUR_FILLS
from reserving_udfs.reports.text import one_line
from reserving_udfs.valuation.checks.check import segment_of_key
from reserving_udfs.valuation.data.frame import ULTIMATE
from reserving_udfs.valuation.inputs.kinds import kind_of
from reserving_udfs.valuation.records.regrouping import AMOUNTS
from reserving_udfs.valuation.sheets.book import Book
from reserving_udfs.valuation.snapshot import cell_name
from reserving_udfs.valuation.store.packing import FORMAT_NAME, RECORD_NAME, RECORD_SHEET, STORE_NAME
from reserving_udfs.valuation.store.stored import InputFormula, Stored
from reserving_udfs.valuation.workings.donors import Belongings, Donor, Namer
from reserving_udfs.valuation.workings.formulas import Rewriter, Rewritten, is_same_cell
from reserving_udfs.valuation.workings.meanings import Meanings
from reserving_udfs.valuation.workings.placing import Placing, Room

_MOST_LISTED = 40
_OTHER_WORKBOOK = re.compile(r"\[\d+\]")


class CarriedWork:
    """The formulas of inputs are put in the book's pages at once. The `grafts` carry the rest, once it is written.

    `sentences` tell of all that could not be carried as it was. `stale_inputs` are the cells whose formulas may now
    have other values than those that were saved.
    """

    def __init__(self, donors: Sequence[Donor], book: Book):
        document, room = book.document, Room(book)
        namer = Namer(
            [*(page.name for page in document.pages), RECORD_SHEET],
            [*document.names, FORMAT_NAME, STORE_NAME, RECORD_NAME],
        )
        shares = [_Share(donor, book, room, namer.belongings(donor)) for donor in donors]
        self.grafts = [share.graft() for share in shares]
        self.sentences = [sentence for share in shares for sentence in share.sentences()]
        self.sentences += [sentence for other in donors[1:] for sentence in _left_on_book_sheets(donors[0], other)]
        self.stale_inputs = [cell for share in shares for cell in share.stale_inputs()]


class _Share:
    """One old workbook's part."""

    def __init__(self, donor: Donor, book: Book, room: Room, belongings: Belongings):
        self._donor, self._stored, self._book, self._belongings = donor, donor.stored, book, belongings
        self._snapshot, self._meanings = donor.stored.snapshot, Meanings(donor.stored, book)
        # Comments and the user's cells go with a merged or split segment. References do not, as its figures are others.
        heirs = {old: new for new, olds in reversed(list(book.valuation.made_of.items())) for old in olds}
        self._placing = Placing(
            Meanings(donor.stored, book, heirs) if heirs else self._meanings, room, donor.our_sheets
        )
        sheets, names = belongings.sheets | belongings.shared_sheets, belongings.names | belongings.shared_names
        self._rewriter = Rewriter(self._meanings, self._placing, sheets, names, belongings.left_names)
        self._dropped: list[str] = []
        self._in_inputs: dict[str, Rewritten] = {}  # by the cell that each now stands in
        self._others = list(self._other_formulas())
        for formula in self._stored.input_formulas:
            if donor.gives_inputs_of(formula.segment):
                self._carry_to_heirs(formula)
            elif donor.only is None:
                self._drop(formula, "the other copy's cell takes its place")

    def _carry_to_heirs(self, formula: InputFormula) -> None:
        """A formula goes to each new segment that has its segment's choices."""
        made_of = self._book.valuation.made_of
        if not any(formula.segment in olds for olds in made_of.values()):
            self._carry_input(formula, self._meanings)
            return
        heirs = [new for new, olds in made_of.items() if olds[0] == formula.segment]
        kind = kind_of(formula.segment, formula.kind)
        if not heirs or kind.role == "data" or formula.kind in AMOUNTS:
            self._drop(formula, "its segment is merged or split")
            return
        for heir in heirs:
            self._carry_input(formula, Meanings(self._stored, self._book, {formula.segment: heir}))

    def _carry_input(self, formula: InputFormula, meanings: Meanings) -> None:
        pairing = meanings.pairing_at(formula.sheet, formula.place)
        location = pairing.exactly(formula.place) if pairing else None
        if pairing is None or pairing.new is None or location is None:
            self._drop(formula, "the new data have no such cell")
            return
        page, (row, column) = pairing.new.page, location[1]
        value = pairing.new.block.value[row - pairing.new.top, column - pairing.new.left]
        rewritten = self._rewriter.rewrite(formula.text, formula.sheet, page.name)
        arrays = self._snapshot.array_formulas.get(formula.sheet, frozenset())
        spills = formula.place in arrays and any(
            place in arrays and place not in self._snapshot.formulas[formula.sheet] for place in _next_to(formula)
        )
        if not is_same_cell(formula.value, value):
            if (text := self._for_other_value(formula, rewritten.text, value)) is None:
                self._drop(formula, "the new data or options give that cell another value")
                return
            rewritten.reads_changes |= text == rewritten.text
            rewritten.text = text
        if spills:
            self._drop(formula, "it fills several cells, whose values are kept")
        elif rewritten.lost or self._rests_on_lost(formula):  # an error here would spoil every figure
            self._drop(formula, "it rests on a cell that has gone. Its last value is carried: point it at another")
        elif self._donor.only is not None and _OTHER_WORKBOOK.search(formula.text):
            self._drop(formula, "what it refers to cannot be found in the new workbook, and its value is kept")
        else:
            page.own_formulas[row, column] = (
                f"{{={rewritten.text}}}" if formula.place in arrays else f"={rewritten.text}"
            )
            self._in_inputs[cell_name(*location)] = rewritten

    def _rests_on_lost(self, formula: InputFormula) -> bool:
        is_any_lost = any(rewritten.lost for _, rewritten in self._others)
        return is_any_lost and self._rewriter.leads_to_lost(formula.text, formula.sheet)

    def _for_other_value(self, formula: InputFormula, text: str, value: object) -> str | None:
        """The formula for a cell that the new valuation starts with another value, or None if there can be none.

        A link to the ledger is for every date. A tail is divided by what the triangle's new age has taken out of it.
        """
        kind = kind_of(formula.segment, formula.kind)
        if formula.kind.startswith("ledger_"):
            return text
        is_tail = kind.part == "factors" and ULTIMATE in formula.keys[0]  # type: ignore[operator]
        is_given = any(
            (record.segment, record.kind) == (formula.segment, formula.kind) for record in self._book.valuation.given
        )
        if is_tail and not is_given and is_number(value) and is_number(formula.value) and value == value:
            return f"({text})/{formula.value / value:.15g}"
        return None

    def _drop(self, formula: InputFormula, why: str) -> None:
        where = cell_name(formula.sheet, formula.place)
        self._dropped.append(f"Not carried: the formula ={formula.text} in {where}, as {why}.")

    def _other_formulas(self) -> Iterator[tuple[str, Rewritten]]:
        """The formulas of the user's sheets, names and cells, each with words for where it stands."""
        rewrite, content = self._rewriter.rewrite, self._snapshot.content
        assert content is not None
        for sheet, new_sheet in self._belongings.sheets.items():
            in_cells = {text.removeprefix("="): place for place, text in self._snapshot.formulas[sheet].items()}
            for text in dict.fromkeys([*in_cells, *sheet_formulas(content, sheet)]):
                where = (
                    cell_name(new_sheet, in_cells[text]) if text in in_cells else f"a chart or a rule on '{new_sheet}'"
                )
                yield where, rewrite(text, sheet, new_sheet)
        for name, new_name in self._belongings.names.items():
            yield f"the name {new_name}", rewrite(self._snapshot.defined[name], "", "")
        for (sheet, place), location in self._placing.cells.items():
            if formula := self._snapshot.formulas[sheet].get(place):
                yield cell_name(*location), rewrite(formula.removeprefix("="), sheet, location[0])

    @property
    def _reads_changes(self) -> bool:
        """Whether any formula of the user's outside the inputs may now give another result."""
        is_unsure = self._stored.awaits_recalculation or any(own.reads_changes for own in self._in_inputs.values())
        return is_unsure or any(rewritten.reads_changes for _, rewritten in self._others)

    def stale_inputs(self) -> list[str]:
        return [
            cell
            for cell, rewritten in self._in_inputs.items()
            if rewritten.reads_changes
            or self._stored.awaits_recalculation
            or (rewritten.reads_own and self._reads_changes)
        ]

    def graft(self) -> Graft:
        assert self._snapshot.content is not None
        return Graft(
            self._snapshot.content,
            self._belongings.sheets,
            self._belongings.names,
            self._placing.cells,
            self._placing.near,
            lambda formula, old_sheet, new_sheet: self._rewriter.rewrite(formula, old_sheet, new_sheet).text,
            self._donor.our_sheets,
            OUR_FILLS,
            keeps_results=not self._reads_changes,
        )

    def sentences(self) -> Iterator[str]:
        yield from (*self._belongings.sentences, *self._placing.sentences, *dict.fromkeys(self._dropped))
        formulas = [*self._in_inputs.items(), *self._others]
        if lost := [f"{where} ({', '.join(own.lost)})" for where, own in formulas if own.lost]:
            yield f"These refer to cells that have gone, and now give #REF!: {some(lost, _MOST_LISTED)}."
        if grown := [where for where, own in formulas if own.grown]:
            yield (
                "These refer to a range that has grown with its table: "
                f"{some(dict.fromkeys(grown), _MOST_LISTED, ', ')}."
            )
        if changed := list(self._changes_to_ours()):
            yield (
                f"Not carried: your changes to our own cells, which are written afresh: {some(changed, _MOST_LISTED)}."
            )
        yield from self._lost_replies()

    def _changes_to_ours(self) -> Iterator[str]:
        for sheet, place in self._placing.changed:
            typed = self._snapshot.formulas[sheet].get(place) or label_text(self._snapshot.sheets[sheet].get(place))
            yield f"{cell_name(sheet, place)}, {quoted(typed)}"

    def _lost_replies(self) -> Iterator[str]:
        old, new = self._stored.valuation, self._book.valuation
        kept = {new.replies[check.key].reason for check in self._book.checks if check.key in new.replies}
        keys = [key for key in old.replies if self._donor.gives_inputs_of(segment_of_key(key, old.names))]
        reasons = dict.fromkeys(old.replies[key].reason for key in keys)
        texts = [label_text(reason) for reason in reasons if reason not in kept]
        if lost := [quoted(text) for text in texts if text.strip()]:
            why = f"they were for {old.date_text}" if new.end != old.end else "their checks have gone"
            yield f"Not carried: reasons that accepted checks, as {why}: {some(lost, _MOST_LISTED, ', ')}."


def _left_on_book_sheets(own: Donor, other: Donor) -> Iterator[str]:
    """A merge quotes what a colleague wrote there, unless this copy has it too."""
    known = {text for _, text in _remarks_on_book_sheets(own.stored)}
    left = [
        f"'{one_line(text)}' at {cell}" for cell, text in _remarks_on_book_sheets(other.stored) if text not in known
    ]
    if left:
        yield f"Not taken from the other copy, as they are on sheets of the whole book: {some(left, _MOST_LISTED)}."


def _remarks_on_book_sheets(stored: Stored) -> Iterator[tuple[str, str]]:
    """The place and the words of each comment and cell of the user's, on our sheets that are of no one segment."""
    snapshot = stored.snapshot
    assert snapshot.content is not None
    comments = user_comments(snapshot.content)
    for sheet in (sheet for sheet, home in stored.layout.sheets.items() if home.startswith("book_")):
        yield from ((cell_name(sheet, place), text) for (own, place), text in comments.items() if own == sheet)
        for place in stored.layout.users_cells(sheet)[0]:
            typed = snapshot.formulas[sheet].get(place) or label_text(snapshot.sheets[sheet].get(place))
            yield cell_name(sheet, place), typed


def _next_to(formula: InputFormula) -> list[tuple[int, int]]:
    row, column = formula.place
    return [(row + 1, column), (row, column + 1)]
