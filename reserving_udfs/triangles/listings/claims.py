"""Each claim's rows in order of date, for a listing of any length."""

from collections.abc import Iterator
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, Mask
from reserving_udfs.reading.listings.dates import months_of
from reserving_udfs.reading.listings.rows import Rows, taken

_SHARES = 64  # into which the claims are parted
_SHARE_BYTES = 500_000  # of a share that stay in memory, before it moves to a file
_GROUP_BYTES = 4_000_000  # of the shares that are read back together
_DATE_BITS = 20  # enough for any date as a count of days, so that a claim and a date make one key to sort by
_NARROW = dict.fromkeys(("accident", "transaction", "notified", "closed", "row"), np.int32) | {"segment": np.int16}


class ClaimStore(ExitStack):
    """Rows parted by claim into shares, which move to temporary files as they grow, so that memory does not."""

    def __init__(self) -> None:
        super().__init__()
        self._files = [self.enter_context(SpooledTemporaryFile(_SHARE_BYTES)) for _ in range(_SHARES)]  # noqa: SIM115

    def add(self, rows: Rows) -> None:
        self._record = np.dtype([(name, _NARROW.get(name, column.dtype)) for name, column in rows.items()])
        shares = rows["claim"].astype(np.uint8) % _SHARES
        order, records = np.argsort(shares, kind="stable"), np.empty(len(shares), self._record)
        for name, column in rows.items():
            records[name] = column[order]
        parts = np.split(records, np.bincount(shares, minlength=_SHARES).cumsum()[:-1])
        for file, part in zip(self._files, parts, strict=True):
            file.write(part.view(np.uint8).data)

    def __iter__(self) -> Iterator[Rows]:
        """Groups of rows, each with all the rows of its claims in the listing's order."""
        data = b""
        for file in self._files:
            file.seek(0)
            data += file.read()
            file.close()
            if len(data) > _GROUP_BYTES or (data and file is self._files[-1]):
                records, data = np.frombuffer(data, self._record), b""
                yield {name: records[name] for name in self._record.names or ()}


class ClaimRows:
    """Rows by claim and then date. `first` and `last` mark each claim's ends, and `owner` numbers each row's claim."""

    def __init__(self, rows: Rows):
        rank = np.unique(rows["claim"], return_inverse=True)[1]
        order = np.argsort((rank << _DATE_BITS) + rows["transaction"], kind="stable")
        self.rows, self.owner = taken(rows, order), rank[order]
        self.first: Mask = np.diff(self.owner, prepend=-1) != 0
        self.last: Mask = np.roll(self.first, -1)
        self.origin: Ints = months_of(self.rows["accident"])
        self.month: Ints = months_of(self.rows["transaction"])
        self.ends_month: Mask = self.last | (self.month != np.roll(self.month, -1))

    def each(self, reduce: np.ufunc, values: Any) -> Any:
        """One value for each claim, from those of its rows: `each(np.maximum, dates)` is its last date."""
        return reduce.reduceat(values, np.flatnonzero(self.first))

    def running(self, movements: Floats) -> Floats:
        """Each claim's running total, by doubling, so that no claim's rounding reaches another."""
        totals, step = np.nan_to_num(movements), 1
        while (same := self.owner[step:] == self.owner[:-step]).any():
            totals[step:] += np.where(same, totals[:-step], 0.0)
            step *= 2
        return totals

    def movements(self, balances: Floats) -> Floats:
        """The reverse of `running`. A blank balance is unchanged."""
        stated = np.maximum.accumulate(np.where(self.first | ~np.isnan(balances), np.arange(len(balances)), 0))
        held = np.nan_to_num(balances[stated])
        return held - np.where(self.first, 0.0, np.roll(held, 1))
