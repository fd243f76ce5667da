"""Short tables for people: aligned text in a terminal, and HTML in a notebook."""

from collections.abc import Iterable, Sequence

# A paragraph, or a table's header and rows
Block = str | tuple[Sequence[str], Sequence[Sequence[object]]]


def cell(value: object) -> str:
    if value is None or value != value:
        return "-"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return str(value)


def rounded(value: float, digits: int) -> str:
    """To that many significant digits, as people write it: 420, and not 4.2e+02."""
    return cell(float(f"{value:.{digits}g}"))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Plain aligned columns: the first to the left, the rest to the right."""
    cells = [list(header), *([cell(value) for value in row] for row in rows)]
    widths = [max(len(row[i]) for row in cells) for i in range(len(header))]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in cells
    )


def as_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(block if isinstance(block, str) else table(*block) for block in blocks)


def as_html(blocks: Iterable[Block]) -> str:
    import html  # not at the top, where it would slow `giveway --help`

    def row(tag: str, values: Sequence[object]) -> str:
        styles = ["text-align: left; white-space: pre", *["text-align: right"] * (len(values) - 1)]
        cells = zip(styles, (html.escape(cell(value)) for value in values), strict=True)
        return "<tr>" + "".join(f'<{tag} style="{style}">{text}</{tag}>' for style, text in cells) + "</tr>"

    return "\n".join(
        f'<p style="white-space: pre-wrap">{html.escape(block)}</p>'
        if isinstance(block, str)
        else f"<table>{row('th', block[0])}{''.join(row('td', values) for values in block[1])}</table>"
        for block in blocks
    )


class Shown:
    """A result that shows itself as its `_blocks`. A dataclass that inherits this needs repr=False."""

    def _blocks(self) -> list[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())
