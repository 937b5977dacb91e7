"""The Markdown report, for a job's summary or a comment on a pull request.

GitHub makes links and pictures of `@name`, `#1`, `:smile:` and `www.` after it has read the Markdown, so a backslash
does not stop it. Only code is left alone.
"""

import re

from denoise_cli.report import check_tables
from denoise_cli.report.comparison import NOISY, Block, Cell, Comparison
from denoise_cli.report.records import Report, label
from denoise_cli.report.summary import bytes_line, change_lines, notes, summary_line
from denoise_cli.report.table import Column, Table, image_table
from denoise_cli.report.text import printable

# A word, an option or a number, with the punctuation around it.
_HARMLESS = re.compile(r"\(?(?!www)((--)?[A-Za-z]+(['-][A-Za-z]+)*|[-+]?\d+([.,x]\d+)*%?)\)?[,;:.]?", re.IGNORECASE)


def render(report: Report) -> str:
    report = report.for_people()
    lines = [f"## denoise {report.command}", "", summary_line(report), ""]
    if facts := [*change_lines(report, _code), *filter(None, [bytes_line(report)]), *notes(report, _code)]:
        lines += [*(f"- {fact}" for fact in facts), ""]
    if problems := report.problems():
        lines += [*(f"- **Failed:** {_code(name)}: {_prose(text)}" for name, text, _ in problems), ""]
    lines += _comparison(Comparison(report)) if report.command == "bench" else _table(image_table(report))
    for row in report.rows:
        if row.checked:
            lines += ["", f"### {_code(label(row.key))}", "", *(f"- {each}" for each in row.checked.sentences())]
            lines += [each for title, own in check_tables.whole(row.checked) for each in ("", title, "", *_table(own))]
    if warnings := [(label(row.key), warning) for row in report.rows for warning in row.warnings]:
        lines += ["", *(f"- Warning: {_code(name)}: {_prose(text)}" for name, text in warnings)]
    return "\n".join(lines) + "\n"


def _table(table: Table) -> list[str]:
    lines = [_row(table.titles), "|" + "".join("---:|" if c.kind == "number" else "---|" for c in table.columns)]
    lines += [_row(list(map(_cell, table.columns, cells))) for cells in table.body()]
    return [*lines, _row(table.footer)] if table.footer else lines


def _comparison(comparison: Comparison) -> list[str]:
    return [*(line for block in comparison.blocks() for line in _block(block)), *comparison.notes("Bold")]


def _block(block: Block) -> list[str]:
    def marked(cell: Cell) -> str:
        return f"**{cell.text}**" if cell.best else cell.text

    titles = [f"{measure}, sigma {level}" for measure in block.scores for level in block.levels]
    columns = [*(column for columns in block.scores.values() for column in columns), block.seconds]
    names = [NOISY, *map(_code, block.methods)]
    rows = [_row([name, *map(marked, cells)]) for name, *cells in zip(names, *columns, strict=True)]
    return [f"### {block.title}", "", _row(["method", *titles, "seconds"]), "|---|" + "---:|" * len(columns), *rows, ""]


def _row(cells: list[str]) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _cell(column: Column, text: str) -> str:
    if not text or column.kind == "number":
        return text
    if column.kind == "name":
        return _code(text)
    return "**failed**" if text == "failed" else _prose(text)


def _code(text: str) -> str:
    """Fenced by more backticks than it has in a row. A reader strips one space from each end."""
    text = printable(text)
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    space = " " if text.strip(" ") and text.strip("` ") != text else ""
    return f"{fence}{space}{text}{space}{fence}"


def _prose(text: str) -> str:
    """A message may quote a path, or what a file holds."""
    return " ".join(word if _HARMLESS.fullmatch(word) else _code(word) for word in printable(text).split())
