"""The parts of docs/ that scripts write: each stands between two marker comments."""

import os
import platform
import re
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"


def _pattern(name):
    return re.compile(rf"(<!-- generated: {name} -->\n)(.*?)(<!-- end -->)", re.DOTALL)


def read_block(page, name):
    return _pattern(name).search((DOCS / page).read_text(encoding="utf-8"))[2].strip()


def write_block(page, name, text):
    path = DOCS / page
    new, count = _pattern(name).subn(
        lambda found: f"{found[1]}{text}\n{found[3]}", path.read_text(encoding="utf-8")
    )
    if count != 1:
        raise LookupError(f"{page} has {count} blocks named {name}.")
    path.write_text(new, encoding="utf-8")


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def hardware():
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "pymc", "nutpie")
    )
    processor = named[1] if named else platform.processor()
    return (
        f"Measured on {os.cpu_count()} cores of {processor}; Python {platform.python_version()}, "
        f"{versions}."
    )
