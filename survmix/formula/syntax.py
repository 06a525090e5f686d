"""From tokens to a tree, by one table of R's and Python's operators."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import pandas as pd

from ..errors import FormulaError, suggest
from .tokens import Token, spell, tokenize

#: The deepest that brackets, calls and prefixes may nest.
MAX_DEPTH = 100

# From the loosest to the tightest. R's & and | are looser than comparisons, like Python's words.
# R's %% and %in% are tighter than a product, where Python's % and `in` are not.
_PRECEDENCE = (
    ("infix", "| || or"),
    ("infix", "& && and"),
    ("prefix", "! not"),
    ("infix", "== != < <= > >= in not is"),
    ("infix", "<< >>"),
    ("infix", "+ -"),
    ("infix", "* / // % @"),
    ("infix", "%% %/% %in%"),
    ("infix", ":"),
    ("prefix", "+ - ~"),
    ("infix", "^ **"),
)
_INFIX, _PREFIX = (
    {x: rank for rank, (at, row) in enumerate(_PRECEDENCE, 1) if at == place for x in row.split()}
    for place in ("infix", "prefix")
)
_PYTHONS = {"^": "**", "!": "not", "%%": "%", "%/%": "//", "%in%": "in"}
_SYNONYMS = _PYTHONS | {"&": "and", "&&": "and", "|": "or", "||": "or"}
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_END = Token("end", "", 0, 0)


class Node(NamedTuple):
    """A part of an expression, with its text.

    ==========================  ==========================  ===================================
    kind                        label                       children
    ==========================  ==========================  ===================================
    column, name, literal       the name or literal
    prefix, step                the operator                its right operand
    chain                                                   an operand, then steps, left first
    call                                                    the function, then its arguments
    keyword, attribute          the name                    the value or the owner
    star                        ``*`` or ``**``             the value
    index, slice                                            the owner and key; the three parts
    tuple, list, set, dict                                  the items; keys and values in turn
    conditional                                             the value, the test, the other value
    lambda                      its arguments' names        the body
    comprehension               its variables' names        the item, the source, any test
    ==========================  ==========================  ===================================
    """

    kind: str
    label: str = ""
    children: tuple[Node, ...] = ()
    text: str = ""

    def walk(self, leaving: Collection[str] = ()) -> Iterator[Node]:
        """Yield the node and all below it as written, without those whose text is `leaving`."""
        waiting = [self]
        while waiting:
            if (node := waiting.pop()).text not in leaving:
                yield node
                waiting.extend(reversed(node.children))

    @property
    def function(self) -> str:
        """The name of the function or method that a call calls, or nothing."""
        return self.children[0].label if self.kind == "call" else ""


_NOTHING = Node("name", "None", (), "None")


def parse(text: str, columns: Collection[str]) -> Node:
    """Return the tree of an expression. A name among `columns` is a column, even a keyword."""
    return _Parser(text, columns).whole()


def canonical(tokens: list[Token], columns: Collection[str]) -> str:
    """Return the text that names a term: with Python's operators, where they mean the same."""
    if len(tokens) == 1:
        return tokens[0].text
    text = spell(tokens, _PYTHONS)
    if not any(token.text in ("!", "%%", "%/%", "%in%") for token in tokens):
        return text
    typed = spell(tokens, {"^": "**"} if "not" in columns else {"^": "**", "!": "not"})
    try:
        is_same = _outline(parse(text, columns)) == _outline(parse(typed, columns))
    except FormulaError:
        is_same = False
    return text if is_same else typed


def _outline(tree: Node) -> list[tuple[str, str, int]]:
    return [(node.kind, node.label, len(node.children)) for node in tree.walk()]


def no_column(name: str, columns: Collection[str]) -> FormulaError:
    """Return the error for a name that means nothing."""
    return FormulaError(f"The data have no column {name!r}. {suggest(name, columns)}")


class Reader:
    """A position in the tokens of some text."""

    def __init__(self, text: str, columns: Collection[str]) -> None:
        self.text, self.columns = text, columns
        self.tokens = [*tokenize(text), _END, _END]
        self.position = self.depth = 0

    def peek(self, ahead: int = 0) -> Token:
        """Return a coming token."""
        return self.tokens[self.position + ahead]

    def take(self) -> Token:
        """Return the next token and move past it."""
        if (token := self.peek()) is _END:
            raise self.fault()
        self.position += 1
        return token

    def accept(self, text: str) -> bool:
        """Move past the next token if it is this one."""
        found = self.peek().text == text
        self.position += found
        return found

    def expect(self, text: str) -> None:
        """Move past a token that must come next. The end of the text is the empty one."""
        if not self.accept(text):
            raise self.fault()

    def descend(self) -> None:
        """Count one more level of nesting."""
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise FormulaError(
                f"{self.text[:40]!r}... is nested more than {MAX_DEPTH} deep, which is the limit. "
                "Make a part of it a column of the data."
            )

    def fault(self) -> FormulaError:
        """Return the error for the next token."""
        token = self.peek()
        cause = "it ends too soon" if token is _END else f"{token.text!r} is out of place"
        return FormulaError(
            f"Cannot read {self.text!r}: {cause}. Join terms with +, and put a name with spaces "
            "or symbols in backticks."
        )


class _Parser(Reader):
    #: Directly inside a subscript or a dict, a colon is Python's and not R's range.
    _has_ranges = True

    def whole(self) -> Node:
        tree = self._expression()
        self.expect("")
        return tree

    def _node(self, start: int, kind: str, label: str, *children: Node) -> Node:
        return Node(kind, label, children, self.text[start : self.peek(-1).end])

    def _expression(self) -> Node:
        start, value = self.peek().start, self._operation(0)
        if not self.accept("if"):
            return value
        test = self._operation(0)
        self.expect("else")
        self.descend()
        other = self._expression()
        self.depth -= 1
        return self._node(start, "conditional", "", value, test, other)

    def _operation(self, looser: int) -> Node:
        """Read an operand, and each following operator that is tighter than `looser`."""
        self.descend()
        start, parts, compared = self.peek().start, [self._operand()], None
        while (rank := _INFIX.get(self.peek().text, 0)) > looser:
            if self.peek().text == ":" and not self._has_ranges:
                break
            operator = self._operator()
            # A power groups to the right.
            right = self._operation(rank - (operator == "**"))
            step = Node("step", operator, (right,))
            if rank == _INFIX["<"] and compared is not None:
                # As in Python, a < b < c is a < b and b < c.
                step = Node("step", "and", (Node("chain", "", (compared, step)),))
            compared = right if rank == _INFIX["<"] else None
            parts.append(step)
        self.depth -= 1
        return parts[0] if len(parts) == 1 else self._node(start, "chain", "", *parts)

    def _operator(self) -> str:
        text = self.take().text
        if text == "not":
            self.expect("in")
            return "not in"
        return "is not" if text == "is" and self.accept("not") else _SYNONYMS.get(text, text)

    def _operand(self) -> Node:
        token = self.peek()
        if token.kind == "symbol" or token.text not in self.columns:
            if token.text in _PREFIX:
                label = _SYNONYMS.get(self.take().text, token.text)
                return self._node(
                    token.start, "prefix", label, self._operation(_PREFIX[token.text])
                )
            if token.text == "lambda" and ":" in self.text[token.end :]:
                self.take()
                return self._node(token.start, "lambda", self._names(":"), self._expression())
        node, depth = self._atom(), self.depth
        while (following := self.peek()).text in ("(", "[") or following.kind == "attribute":
            self.take()
            if following.text == "(":
                node = self._node(token.start, "call", "", node, *self._items(")", self._argument))
            elif following.text == "[":
                key = self._joined(following.start, self._items("]", self._key, has_ranges=False))
                node = self._node(token.start, "index", "", node, key)
            else:
                node = self._attributes(node, following.text.split(".")[1:])
            self.descend()
        self.depth = depth
        return node

    def _atom(self) -> Node:
        if self.peek().kind in ("symbol", "attribute") and self.peek().text not in _CLOSING:
            raise self.fault()
        token = self.take()
        if token.kind in ("number", "string"):
            return Node("literal", token.text, (), token.text)
        if token.kind == "quoted":
            if token.name not in self.columns:
                raise no_column(token.name, self.columns)
            return Node("column", token.name, (), token.text)
        if token.kind == "name":
            return self._name(token.text)
        if token.text == "(":
            return self._joined(token.start, self._items(")", self._item))
        if token.text == "[":
            items = self._items("]", self._item)
            if len(items) == 1 and items[0].kind == "comprehension":
                return items[0]
            return self._node(token.start, "list", "", *items)
        items = self._items("}", self._key, has_ranges=False)
        if all(item.kind == "slice" for item in items):
            pairs = (part for item in items for part in item.children[:2])
            return self._node(token.start, "dict", "", *pairs)
        return self._node(token.start, "set", "", *items)

    def _name(self, name: str) -> Node:
        """Tell a dotted column, R's dotted function and Python's attribute apart."""
        is_called = self.peek().text == "("
        if name in self.columns and not is_called:
            return Node("column", name, (), name)
        parts = name.split(".")
        for count in range(len(parts) - 1, 0, -1):
            owner = ".".join(parts[:count])
            if owner in self.columns and hasattr(pd.Series, parts[count]):
                return self._attributes(Node("column", owner, (), owner), parts[count:])
        if parts[0] in ("as", "is", "") or name.startswith("frailty."):
            return Node("name", name, (), name)
        return self._attributes(Node("name", parts[0], (), parts[0]), parts[1:])

    def _attributes(self, owner: Node, names: list[str]) -> Node:
        for name in names:
            self.descend()
            owner = Node("attribute", name, (owner,), f"{owner.text}.{name}")
        self.depth -= len(names)
        return owner

    def _items(self, closing: str, read: Callable[[], Node], has_ranges: bool = True) -> list[Node]:
        outer, self._has_ranges = self._has_ranges, has_ranges
        items = []
        while not self.accept(closing):
            items.append(read())
            if self.peek().text != closing:
                self.expect(",")
        self._has_ranges = outer
        return items

    def _joined(self, start: int, items: list[Node]) -> Node:
        """Return what brackets hold: one item as it is, or a tuple."""
        if len(items) == 1 and self.peek(-2).text != ",":
            # The brackets belong to the text, which an attribute's text extends.
            return items[0]._replace(text=self.text[start : self.peek(-1).end])
        return self._node(start, "tuple", "", *items)

    def _argument(self) -> Node:
        if self.peek().kind == "name" and self.peek(1).text == "=":
            name, _ = self.take().text, self.take()
            return Node("keyword", name, (self._expression(),))
        return self._item()

    def _item(self) -> Node:
        if self.peek().text in ("*", "**"):
            return Node("star", self.take().text, (self._expression(),))
        start, item = self.peek().start, self._expression()
        if not self.accept("for"):
            return item
        names, source = self._names("in"), self._operation(0)
        tests = [self._operation(0)] if self.accept("if") else []
        return self._node(start, "comprehension", names, item, source, *tests)

    def _key(self) -> Node:
        parts = [_NOTHING if self.peek().text == ":" else self._expression()]
        while len(parts) < 3 and self.accept(":"):
            parts.append(_NOTHING if self.peek().text in (":", ",", "]") else self._expression())
        return parts[0] if len(parts) == 1 else Node("slice", "", tuple(parts))

    def _names(self, until: str) -> str:
        names = []
        while not self.accept(until):
            if self.peek().kind == "name":
                names.append(self.take().text)
            elif not any(map(self.accept, ",()")):
                raise self.fault()
        return " ".join(names)
