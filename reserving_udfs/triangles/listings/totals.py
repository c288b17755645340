"""One pass over a listing: each measure's movements by segment, accident month and transaction month."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, Mask
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options
from reserving_udfs.reading.dates import YEARS, month_of
from reserving_udfs.reading.listings.batches import Listing
from reserving_udfs.reading.listings.dates import NO_DATE, months_of
from reserving_udfs.reading.listings.rows import Reader, Rows, taken
from reserving_udfs.triangles.grains import Grain
from reserving_udfs.triangles.listings.claims import ClaimRows, ClaimStore
from reserving_udfs.triangles.listings.layers import Layers, parts_of

MOST_LARGE = 1000  # claims that are listed one by one
# A segment and two months are packed into one integer. Each month counts from the first, and is below _MONTHS.
_FIRST_MONTH, _MONTHS = YEARS[0] * 12, 4096
_BUCKETS = 2**20  # enough that few claims share one


class Sums:
    """Amounts added up by segment, accident month and transaction month."""

    def __init__(self) -> None:
        self._keys: list[Ints] = [np.zeros(0, dtype=np.int64)]
        self._values: list[Floats] = [np.zeros(0)]

    def add(self, segments: Ints, accidents: Ints, months: Ints, values: Floats) -> None:
        self._keys.append(
            (segments.astype(np.int64) * _MONTHS + accidents - _FIRST_MONTH) * _MONTHS + months - _FIRST_MONTH
        )
        self._values.append(values)
        if sum(map(len, self._keys)) > 3 * len(self._keys[0]):  # seldom enough that the cost follows the rows
            self._merge()

    def entries(self) -> tuple[Ints, Ints, Ints, Floats]:
        """The segments, accident months, transaction months and amounts, in that order of sorting."""
        self._merge()
        segments, rest = np.divmod(self._keys[0], _MONTHS**2)
        return segments, rest // _MONTHS + _FIRST_MONTH, rest % _MONTHS + _FIRST_MONTH, self._values[0]

    def _merge(self) -> None:
        keys, where = np.unique(np.concatenate(self._keys), return_inverse=True)
        self._keys, self._values = [keys], [np.bincount(where, np.concatenate(self._values)).astype(float)]


class Totals:
    """`sums` is by part ("gross", "large" or "ceded") and measure, and may go past the valuation date.

    `large` has the biggest of the claims that have reached a layer, and `large_sums` the totals of them all.
    `seen` counts what deserves a note.
    """

    def __init__(self, listing: Listing, options: Options, measures: Sequence[str]):
        self.parts, self.grain = parts_of(options), Grain.of(options)
        self.reader = reader = Reader(listing, options, measures, bool(options["cap"]) or "ceded" in self.parts)
        self.money = [measure for measure in measures if measure in ("paid", "reported")]
        self.sums: dict[tuple[str, str], Sums] = defaultdict(Sums)
        self.large: Rows = {}
        self.large_sums: dict[str, float] = defaultdict(float)
        self.seen: Counter[str] = Counter()
        self._stated_month = options["valuation"] and month_of(options["valuation"])
        try:
            with ClaimStore() as store:
                for rows in reader:
                    places = rows["segment"], months_of(rows["accident"]), months_of(rows["transaction"])
                    self._check_size(*places[1:])
                    if not reader.balances.roles:  # balances must first be turned into movements, claim by claim
                        for measure in self.money:
                            self.sums["gross", measure].add(*places, self._amounts(rows, measure))
                    if reader.by_claim:
                        store.add(rows)
                self.valuation = self._stated_month or reader.tally.last_month
                self.layers = Layers(options, self.valuation)
                for rows in store:
                    self._add_claims(rows)
        except OSError as error:
            raise ReservingError(f"Cannot sort the claims in the temporary folder: {error.strerror}.") from None

    def _check_size(self, accidents: Ints, months: Ints) -> None:
        """Refuse as soon as a batch of rows shows that the triangle would be too large."""
        if (last := self._stated_month or self.reader.tally.last_month) and (months <= last).any():
            self.grain.frame(int(accidents[months <= last].min()), last, last)

    def _amounts(self, rows: Rows, measure: str) -> Floats:
        return np.asarray(sum(np.nan_to_num(rows[role]) for role in self.reader.sources[measure]))

    def _add_claims(self, rows: Rows) -> None:
        self.seen["no_id"] += int(rows["no_id"].sum())
        if self.reader.counts or self.reader.balances.roles:
            claims = ClaimRows(rows)
            rows = claims.rows
            if self.reader.counts:
                self._count(claims)
            if self.reader.balances.roles:
                self._to_movements(claims)
        if self.parts and self.money:
            rows = taken(rows, self._may_be_large(rows))
            if len(rows["row"]):
                self._add_layers(ClaimRows(rows))

    def _count(self, claims: ClaimRows) -> None:
        """A claim counts from its report or first transaction. It is closed from its date, or by its status."""
        rows, owner = claims.rows, claims.owner
        opened = claims.month[claims.first]
        if "notified" in rows:
            notified = np.where(rows["notified"] >= rows["accident"], months_of(rows["notified"]), claims.month)
            opened = np.minimum(opened, claims.each(np.minimum, notified))
        events = {"count": (opened[owner], claims.first * 1.0)}
        if "closed" in rows and not self.reader.balances.whole:
            closed = claims.each(np.maximum, rows["closed"])
            events["closed"] = np.maximum(months_of(closed), opened)[owner], claims.first * (closed != NO_DATE)[owner]
        elif "closed" in self.reader.measures:
            states = rows.get("status")
            if states is None:
                states = (rows["closed"] != NO_DATE) & (rows["closed"] <= rows["transaction"])
            elif not self.reader.balances.whole:  # today's status, copied to every row, dates from the last of them
                states = np.where(~claims.each(np.logical_or, states != 1)[owner], claims.last, states)
            events["closed"] = claims.month, claims.movements(states * 1.0)
        named, origin = claims.each(np.logical_or, rows["named"])[owner], claims.origin[claims.first][owner]
        for measure in set(events) & set(self.reader.measures):
            months, changes = events[measure]
            for part, which in (("gross", True), ("large", named)):
                k = np.flatnonzero(which & (changes != 0) & ~rows["no_id"])
                self.sums[part, measure].add(rows["segment"][k], origin[k], months[k], changes[k])

    def _to_movements(self, claims: ClaimRows) -> None:
        rows, reader = claims.rows, self.reader
        self._check_origins(claims)
        repeats = ~claims.first & (rows["transaction"] == np.roll(rows["transaction"], 1))
        has_ids = "claim" in reader.at
        if has_ids and (doubtful := repeats & claims.ends_month).any():
            if reader.balances.evaluations:
                raise _clash(claims, doubtful, "two balances at one date", "Add them up, or give each an id of its own")
            self.seen["same_day"] += int(doubtful.sum())
        for role in reader.balances.roles:
            balances = np.nan_to_num(rows[role]) if role == "case" and reader.balances.whole else rows[role]
            if not has_ids:  # the rows of one accident date and one evaluation date are added up
                days = np.cumsum(~repeats) - 1
                balances = np.bincount(days, np.nan_to_num(balances))[days]
            self.seen["blank_balance"] += int(np.isnan(balances).sum())
            rows[role] = claims.movements(balances)
        for measure in self.money:
            self.sums["gross", measure].add(rows["segment"], claims.origin, claims.month, self._amounts(rows, measure))

    def _may_be_large(self, rows: Rows) -> Mask:
        """The rows of the claims that may reach a layer, so that the others need not be sorted.

        Claims are put in buckets by their ids. None can pass the sum of all the rises in its bucket.
        """
        buckets = (rows["claim"] >> 8) % _BUCKETS
        rises = np.max([np.maximum(self._amounts(rows, measure), 0.0) for measure in self.money], axis=0)
        accidents = months_of(rows["accident"])
        floor = self.layers.floors(np.array([accidents.min(), accidents.max()])).min()
        reach = np.bincount(buckets, np.where(rows["named"], np.inf, rises))[buckets]
        return np.asarray((reach >= floor) & (months_of(rows["transaction"]) <= self.valuation))

    def _add_layers(self, claims: ClaimRows) -> None:
        rows, origin = claims.rows, claims.origin
        named = claims.each(np.logical_or, rows["named"])[claims.owner]
        totals = {measure: claims.running(self._amounts(rows, measure)) for measure in self.money}
        passed = np.max(list(totals.values()), axis=0) > self.layers.floors(origin) * (1 + 1e-12)
        reached = claims.each(np.logical_or, passed & claims.ends_month)[claims.owner]
        self._check_origins(claims, reached)
        listed = claims.last & (reached | named)
        found = {}
        for measure, total in totals.items():
            found[measure] = total[listed]
            for part in self.parts:
                layer = self.layers.part(part, total, origin, named) * (reached | named)
                changes = claims.movements(np.where(claims.ends_month | named, layer, np.nan))
                k = np.flatnonzero(changes)
                self.sums[part, measure].add(rows["segment"][k], origin[k], claims.month[k], changes[k])
                found[f"{part}_{measure}"] = layer[listed]
        self.seen["large"] += int(listed.sum())
        for name, column in found.items():
            self.large_sums[name] += column.sum()
        found |= {name: rows[name][listed] for name in ("row", "segment", "accident")} | {"named": named[listed]}
        found = {name: np.append(self.large.get(name, column[:0]), column) for name, column in found.items()}
        sizes = found[self.money[-1]]
        found = taken(found, sizes >= np.sort(sizes)[-MOST_LARGE:].min(initial=np.inf))
        self.large = taken(found, np.lexsort((found["row"], -found[self.money[-1]]))[:MOST_LARGE])

    def _check_origins(self, claims: ClaimRows, which: Any = True) -> None:
        starts = self.grain.start(claims.origin)
        if (moved := which & ~claims.first & (starts != np.roll(starts, 1))).any():
            raise _clash(claims, moved, "accidents in two origin periods", "Give it one date, or each claim its own id")


def _clash(claims: ClaimRows, which: Mask, fault: str, remedy: str) -> ReservingError:
    rows = claims.rows["row"]
    k = np.flatnonzero(which)[rows[which].argmin()]
    return ReservingError(
        f"Rows {min(rows[k - 1 : k + 1])} and {max(rows[k - 1 : k + 1])} give one claim {fault}. {remedy}."
    )
