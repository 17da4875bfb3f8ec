"""Tables for a paper. They need booktabs and nothing else."""

import math
import textwrap
import unicodedata

from harness.report.document import Table

_SPECIAL = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        '"': "''",
        "`": r"\textasciigrave{}",
    },
    **{
        "–": "--",
        "—": "---",
        "−": "$-$",
        "×": r"$\times$",
        "·": r"$\cdot$",
        "ß": r"\ss{}",
        "ø": r"\o{}",
        "æ": r"\ae{}",
    },
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u0327\u030c", "`'^~\"rcv", strict=True))
_LINES_PER_FLOAT = 48
_WRAP_CHARACTERS, _COLUMN_CHARACTERS = 30, 52


def escape(text: str) -> str:
    return "".join(map(_escape_character, unicodedata.normalize("NFC", " ".join(text.split()))))


def _escape_character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character.isascii() and character.isprintable():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"  # pdfLaTeX would stop on it


def latex_table(table: Table, caveat: str) -> str:
    """Long tables are split over several floats, since longtable does not work in two columns."""
    columns = range(len(table.header))
    numeric = [table.is_numeric(i) for i in columns]
    widths = [max([6, *(len(row[i]) for row in table.rows)]) for i in columns]
    kinds = ["r" if numeric[i] else r"p{0.2\textwidth}" if widths[i] > _WRAP_CHARACTERS else "l" for i in columns]
    widths = [min(width, _WRAP_CHARACTERS) for width in widths]
    header = [_stacked(table.header[i], max(widths[i], 8), "r" if numeric[i] else "l") for i in columns]
    environment = "table*" if sum(widths) + 3 * len(widths) > _COLUMN_CHARACTERS else "table"
    lines_per_row = math.ceil(max([1, *(len(cell) for row in table.rows for cell in row)]) / 20)
    per_float = max(_LINES_PER_FLOAT // (lines_per_row if any("p" in kind for kind in kinds) else 1), 1)

    def cell(text: str, i: int) -> str:
        if not text:
            return "--"
        if numeric[i]:
            return r"$\infty$" if text == "inf" else f"${text}$"
        return r"\raggedright " + escape(text).replace("=", r"=\allowbreak{}") if "p" in kinds[i] else escape(text)

    floats = []
    for start in range(0, max(len(table.rows), 1), per_float):
        caption = " ".join(
            filter(None, (caveat and caveat + ".", table.caption, "(Continued.)" if start else table.note))
        )
        floats += [
            rf"\begin{{{environment}}}[tp]",
            r"\centering\footnotesize\setlength{\tabcolsep}{3.5pt}\setlength{\belowcaptionskip}{4pt}",
            rf"\caption{{{escape(caption)}}}" + ("" if start else rf"\label{{tab:{table.name.replace('_', '-')}}}"),
            rf"\begin{{tabular}}{{@{{}}{''.join(kinds)}@{{}}}}",
            r"\toprule",
            " & ".join(header) + r" \\",
            r"\midrule",
            *(
                " & ".join(map(cell, row, columns)) + r" \tabularnewline"
                for row in table.rows[start : start + per_float]
            ),
            r"\bottomrule",
            r"\end{tabular}",
            rf"\end{{{environment}}}",
        ]
        if start // per_float % 8 == 7:
            floats.append(r"\clearpage % LaTeX holds only so many floats")
    return "\n".join([r"% Needs \usepackage{booktabs}", *floats, ""])


def _stacked(text: str, width: int, side: str) -> str:
    lines = textwrap.wrap(text, width, break_long_words=False)
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}" + r"\\".join(map(escape, lines)) + r"\end{tabular}"
