"""The LaTeX report: booktabs tables, to `\\input` into a paper."""

import unicodedata
from collections.abc import Iterator

from denoise_cli.report import check_tables
from denoise_cli.report.comparison import NOISY, Block, Cell, Comparison
from denoise_cli.report.records import Report, label
from denoise_cli.report.summary import summary_line
from denoise_cli.report.table import Table, image_table
from denoise_cli.report.text import printable
from denoise_cli.version import __version__

MOST_LEVELS = 4  # In one table.
# Braces keep a bracket or a star from being read as part of the `\\` before it, and `--` from becoming a dash.
SPELLED = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*-`'"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r'\texttt{"}',
    "±": r"$\pm$",
}
UNKNOWN_LETTERS = "ÐðÞþ"  # Of Latin-1's, to LaTeX's default fonts.


def render(report: Report) -> str:
    lines = [f"% denoise {__version__} {report.command}: {summary_line(report)}", r"% Needs \usepackage{booktabs}."]
    lines += [f"% Failed: {printable(name)}: {printable(cause)}" for name, cause, _ in report.problems()]
    if report.command == "bench":
        comparison = Comparison(report)
        lines += [f"% {note}" for note in comparison.notes("Bold")]
        lines += [line for block in comparison.blocks() for part in block.split(MOST_LEVELS) for line in _block(part)]
    elif report.command == "check":
        for row in report.rows:
            if row.checked:
                lines += ["", _escaped(" ".join([f"{label(row.key)}:", *row.checked.sentences()]))]
                lines += [line for title, table in check_tables.whole(row.checked) for line in _table(table, title)]
    else:
        lines += _table(image_table(report))
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    """Return text that pdfLaTeX sets with no package. A letter that it has no glyph for is given by its number."""

    def spelled(letter: str) -> str:
        is_set = letter.isascii() or ("À" <= letter <= "ÿ" and letter not in UNKNOWN_LETTERS)
        return SPELLED.get(letter, letter if is_set else f"(U+{ord(letter):04X})")

    return "".join(map(spelled, unicodedata.normalize("NFC", printable(text))))


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _tabular(alignment: str, *sections: list[str]) -> Iterator[str]:
    yield from ("", rf"\begin{{tabular}}{{{alignment}}}")
    for rule, section in zip((r"\toprule", r"\midrule", r"\midrule"), filter(None, sections), strict=False):
        yield from (rule, *section)
    yield from (r"\bottomrule", r"\end{tabular}")


def _table(table: Table, title: str | None = None) -> Iterator[str]:
    head, *body = (_line(list(map(_escaped, cells))) for cells in (table.titles, *table.body()))
    above = [_line([rf"\multicolumn{{{len(table.columns)}}}{{l}}{{{title}}}"])] if title else []
    footer = [_line(list(map(_escaped, table.footer)))] if table.footer else []
    return _tabular("".join("r" if c.kind == "number" else "l" for c in table.columns), [*above, head], body, footer)


def _block(block: Block) -> Iterator[str]:
    def marked(cell: Cell) -> str:
        return rf"\textbf{{{_escaped(cell.text)}}}" if cell.best else _escaped(cell.text)

    count = len(block.levels)
    columns = [*(column for columns in block.scores.values() for column in columns), block.seconds]
    head = [
        _line([block.title, *(rf"\multicolumn{{{count}}}{{c}}{{{measure}}}" for measure in block.scores), ""]),
        " ".join(rf"\cmidrule(lr){{{2 + at * count}-{1 + (at + 1) * count}}}" for at in range(len(block.scores))),
        _line([r"$\sigma$", *map(_escaped, block.levels * len(block.scores)), "seconds"]),
    ]
    names = map(_escaped, [NOISY, *block.methods])
    body = [_line([name, *map(marked, cells)]) for name, *cells in zip(names, *columns, strict=True)]
    return _tabular("l" + "r" * len(columns), head, body)
