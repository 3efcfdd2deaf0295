"""A formula's tree as an Excel formula."""

from bisect import bisect_right
from collections.abc import Callable

from pensiun.audit.workbook import live as xl
from pensiun.audit.workbook.calendar import DATE
from pensiun.audit.workbook.live import DENOISED, HAIR, IF, SUMPRODUCT, Live, binary, function, live
from pensiun.audit.workbook.sheets import Column, Sheet
from pensiun.reports.language import Language
from pensiun.schemas.formulas import COMPARISONS, Call, Constant, Node, Steps

_LONGEST = 240  # characters; a longer part gets a cell of its own, well inside Excel's limits
_ROUNDING = {"ROUND": xl.ROUND, "ROUNDUP": xl.ROUNDUP, "ROUNDDOWN": xl.ROUNDDOWN}
_LOOKUP = function("LOOKUP", lambda at, keys, values: values[bisect_right(keys, at) - 1])
_LOWER = function("LOWER", str.lower)


class Tables:
    """The plan's tables, side by side on one sheet."""

    def __init__(self, say: Language) -> None:
        self.sheet, self._say = Sheet(say.term("ledger", "tables")), say

    def _column(self, table: Steps, word: str, contents: list[Live] | list[float]) -> Column:
        label = self._say.term("ledger", word)
        return self.sheet.column(f"{table.name}: {label}", contents, "General", (table, word))

    def read(self, name: str, table: Steps, at: Live) -> Live:
        keys = self._column(table, "key", list(table.keys))
        values = self.sheet.column(table.name, table.values, "General", table)
        count = len(table.keys)
        if name == "LOOKUP":
            return IF(at + HAIR < keys[0], 0, _LOOKUP(at + HAIR, keys.all, values.all))
        # The others are a sum of ramps: one starts at each step, with the change of slope there.
        slopes = [values[row] for row in range(count)]
        if name == "INTERPOLATE":
            spans = range(1, count)
            slopes = [(values[n] - values[n - 1]) / (keys[n] - keys[n - 1]) for n in spans]
            slopes.append(live(0))
        if name == "GROSS_UP":
            slopes = [rate / (1 - rate) for rate in slopes]
            nets = [keys[row] - self.read("TAX", table, keys[row]) for row in range(count)]
            keys = self._column(table, "net", nets)
        changes = [slopes[0], *(slopes[n] - slopes[n - 1] for n in range(1, count))]
        header = f"{table.name}: {self._say.term('ledger', 'slope')}"
        ramps = self.sheet.column(header, changes, "General", (table, name)).all
        total = SUMPRODUCT((at > keys.all) * (at - keys.all) * ramps)
        return {"INTERPOLATE": values[0] + total, "GROSS_UP": at + total}.get(name, total)


class Translator:
    """`meaning` gives what a name or a column stands for, or None for the rest.

    `held` puts a node in a cell of its own, given how to write it there.
    """

    def __init__(
        self, tables: Tables, meaning: Callable[[Node], Live | None], held: Callable[[Node], Live]
    ) -> None:
        self._tables, self._meaning, self._held = tables, meaning, held

    def written(self, node: Node) -> Live:
        if (meant := self._meaning(node)) is not None:
            return meant
        if isinstance(node, Constant):
            return live(node.value)
        assert isinstance(node, Call)
        if node.name in ("IF", "AND", "OR", "NOT"):
            return self._logic(node)
        first, *rest = parts = list(map(self.amount, node.arguments))
        if isinstance(node.table, Steps):
            is_a_cell = "(" not in first.text and first.rank > 3
            at = first if is_a_cell else self._number(self._held(node.arguments[0]))
            return self._tables.read(node.name, node.table, at)
        if node.name in _ROUNDING:
            return _ROUNDING[node.name](DENOISED(first, 9), *rest)
        if node.name in COMPARISONS and node.arguments[0].kind == "text":
            return binary(_LOWER(first), node.name, _LOWER(rest[0]))
        if node.name in COMPARISONS:  # 2.9999999999999996 years have reached 3.
            return binary(DENOISED(first - rest[0], 9), node.name, 0)
        if node.name in ("MIN", "MAX", "DATE"):
            return {"MIN": xl.MIN, "MAX": xl.MAX, "DATE": DATE}[node.name](*parts)
        return binary(first, node.name, rest[0])

    def _logic(self, node: Call) -> Live:
        first, *rest = node.arguments
        if node.name == "IF":
            return IF(self._short(first), *map(self.amount, rest))
        tests = map(self._short, node.arguments)
        return {"AND": xl.AND, "OR": xl.OR, "NOT": xl.NOT}[node.name](*tests)

    def _short(self, node: Node) -> Live:
        found = self.written(node)
        return self._held(node) if len(found.text) > _LONGEST else found

    def amount(self, node: Node) -> Live:
        return self._number(self._short(node))

    @staticmethod
    def _number(found: Live) -> Live:
        """Excel would not count TRUE as 1 everywhere."""
        return xl.N(found) if isinstance(found.value, bool) else found
