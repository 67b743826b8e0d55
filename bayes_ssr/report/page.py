"""The pieces of a self-contained HTML page. All text passes through `html.escape` here."""

import base64
import html
import io
from collections.abc import Iterable
from typing import Any

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 56rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; }
h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #ccc; }
table { border-collapse: collapse; margin: 1rem 0; font-size: 0.92rem;
        font-variant-numeric: tabular-nums; }
th, td { padding: 0.25rem 1.2rem 0.25rem 0; border-bottom: 1px solid #e4e4e4; vertical-align: top; }
th { overflow-wrap: normal; }
figure { margin: 1.5rem 0; break-inside: avoid; } img { max-width: 100%; height: auto; }
figcaption, .note { color: #555; font-size: 0.9rem; }
.answer { font-size: 1.15rem; background: #eaf3f9;
          border-left: 4px solid #0072B2; padding: 0.7rem 1rem; }
.warning { background: #fdf1e7; border-left: 4px solid #D55E00; padding: 0.5rem 1rem; }
"""


def paragraph(text: str, kind: str = "text") -> str:
    return f'<p class="{kind}">{html.escape(text)}</p>'


def heading(text: str) -> str:
    return f"<h2>{html.escape(text)}</h2>"


def bullets(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{html.escape(item)}</li>' for item in items)}</ul>"


def picture(figure: Any, caption: str) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=120, metadata={"Software": None})
    text, width = html.escape(caption), round(90 * figure.get_figwidth())
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    tag = f'<img src="{source}" width="{width}" alt="{text}">'
    return f"<figure>{tag}<figcaption>{text}</figcaption></figure>"


def document(title: str, parts: Iterable[str]) -> str:
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{html.escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
            f"<h1>{html.escape(title)}</h1>",
            *parts,
            "</body>\n</html>\n",
        ]
    )
