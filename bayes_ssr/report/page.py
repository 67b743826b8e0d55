"""The pieces of a self-contained HTML page. All text is escaped here, and nowhere else."""

import base64
import html
import io
import re
from collections.abc import Iterable, Sequence
from importlib import resources

from matplotlib.figure import Figure

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_DOTS_PER_INCH = 150
_PIXELS_PER_INCH = 100  # on a wide screen
# A browser may break a line inside 1.2e-05 or 1 - 3e-09 unless it is told not to.
_NUMBER = re.compile(r"((?<![\w.])[-<>(]{0,2}(?:1 - )?\d[\d.,]{0,20}(?:e[-+]?\d{1,4})?%?\)?(?!\w))")
_UNBROKEN = ' class="number"'
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")  # as in a file's name


def _escaped(text: str) -> str:
    return html.escape(_UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", text))


def _prose(text: str) -> str:
    """Escaped text whose numbers each stay on one line."""
    return "".join(
        f'<span class="number">{_escaped(part)}</span>' if index % 2 else _escaped(part)
        for index, part in enumerate(_NUMBER.split(text))
    )


def paragraph(text: str, kind: str = "text") -> str:
    return f'<p class="{kind}">{_prose(text)}</p>'


def heading(text: str, level: int = 2) -> str:
    return f"<h{level}>{_escaped(text)}</h{level}>"


def bullets(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{_prose(item)}</li>' for item in items)}</ul>"


def facts(labelled: Iterable[tuple[str, str]]) -> str:
    entries = "".join(f"<dt>{_escaped(k)}</dt><dd>{_prose(text)}</dd>" for k, text in labelled)
    return entries and f"<dl>{entries}</dl>"


def table(rows: Sequence[Sequence[str]]) -> str:
    """The first row and column are labels. On a narrow screen each row becomes a small block."""
    if not rows:
        return ""
    titles = [_escaped(title) for title in rows[0]]
    head = "".join(f'<th scope="col">{title}</th>' for title in titles)
    body = "".join(
        f'<tr><th scope="row"{_UNBROKEN * (len(label) < 16)}>{_escaped(label)}</th>'
        + "".join(
            f'<td data-title="{title}">{_prose(cell)}</td>'
            for title, cell in zip(titles[1:], cells, strict=True)
        )
        + "</tr>"
        for label, *cells in rows[1:]
    )
    return f'<table class="results"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'


def listing(columns: dict[str, Sequence[str]], rows_a_block: int = 10) -> str:
    """Rows of data, in short blocks that stand side by side."""
    head = "".join(f'<th scope="col">{_escaped(title)}</th>' for title in columns)
    rows = [
        f"<tr>{''.join(f'<td>{_prose(cell)}</td>' for cell in row)}</tr>"
        for row in zip(*columns.values(), strict=True)
    ]
    blocks = (
        f"<table><thead><tr>{head}</tr></thead>"
        f"<tbody>{''.join(rows[start : start + rows_a_block])}</tbody></table>"
        for start in range(0, len(rows), rows_a_block)
    )
    return f'<div class="listing">{"".join(blocks)}</div>'


def code(text: str) -> str:
    return f"<pre><code>{_escaped(text)}</code></pre>"


def folded(summary: str, content: str, printed: bool) -> str:
    """`content` is HTML. It opens on a click, and on paper if it is `printed`."""
    kind = "printed" if printed else "unprinted"
    return f'<details class="{kind}"><summary>{_prose(summary)}</summary>{content}</details>'


def picture(figure: Figure, caption: str) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    width, height = (round(_PIXELS_PER_INCH * inches) for inches in figure.get_size_inches())
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    tag = f'<img src="{source}" width="{width}" height="{height}" alt="{_escaped(caption)}">'
    return f"<figure>{tag}<figcaption>{_prose(caption)}</figcaption></figure>"


def gallery(pictures: Iterable[str]) -> str:
    """Two across, or one above another on a narrow screen."""
    cells = [f"<div>{picture}</div>" for picture in pictures]
    rows = ("".join(cells[start : start + 2]) for start in range(0, len(cells), 2))
    return "".join(f'<div class="gallery">{row}</div>' for row in rows)


def document(title: str, parts: Iterable[str]) -> str:
    style = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{_escaped(title)}</title>\n<style>\n{style}</style>\n</head>\n<body>",
            heading(title, 1),
            *parts,
            "</body>\n</html>\n",
        ]
    )
