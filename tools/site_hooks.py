"""Bring into the site what the manual links to outside docs/: notebooks, models and scripts.

The pages are written so that their links work in the repository. Here `../models` becomes
`models/index.md`, and so on.
"""

import re
from pathlib import Path

from mkdocs.plugins import event_priority
from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent
OUTSIDE = re.compile(r"\]\(\.\./([^)#]+?)/?([)#])")


def _notebooks():
    return [path.relative_to(ROOT).as_posix() for path in sorted(ROOT.glob("notebooks/*.ipynb"))]


def _on_site(target):
    if target == "README.md":
        return "index.md"
    return f"{target}/index.md" if (ROOT / target).is_dir() else target


def on_config(config):
    (section,) = [entry for entry in config.nav if isinstance(entry, dict) and "Notebooks" in entry]
    section["Notebooks"] = _notebooks()


@event_priority(100)  # before mkdocs-jupyter looks for notebooks
def on_files(files, config):
    wanted = {
        m[1] for page in files.documentation_pages() for m in OUTSIDE.finditer(page.content_string)
    }
    wanted = {*wanted, *_notebooks()} - {"README.md"}
    for folder in [target for target in wanted if (ROOT / target).is_dir()]:
        names = sorted(p.name for p in (ROOT / folder).glob("[!._]*") if p.is_file())
        listing = "\n".join([f"# {folder}\n", *(f"- [{name}]({name})" for name in names)])
        page = File.generated(config, _on_site(folder), content=listing)
        page.inclusion = type(page.inclusion).NOT_IN_NAV
        files.append(page)
        wanted |= {f"{folder}/{name}" for name in names}
    for target in sorted(target for target in wanted if (ROOT / target).is_file()):
        files.append(File(target, str(ROOT), config.site_dir, config.use_directory_urls))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri.endswith(".ipynb"):
        return markdown
    return OUTSIDE.sub(lambda found: f"]({_on_site(found[1])}{found[2]}", markdown)


def on_page_content(html, **_):
    """A notebook is converted without MkDocs, which leaves its links as they were written."""
    html = re.sub(r'href="\.\./docs/(\w+)\.md', r'href="../\1.html', html)
    return re.sub(r'href="(\d\d_\w+)\.ipynb"', r'href="\1.html"', html)
