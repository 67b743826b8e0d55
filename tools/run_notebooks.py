"""Run the notebooks from the top, two at a time."""

import argparse
import os
import re
import sys
from pathlib import Path

import joblib
import nbformat
from nbclient import NotebookClient

from tools.generated import ROOT

OUR_WARNING = r"(?:SSR|Convergence)Warning: .*\n"
LIVE_WIDGET = "application/vnd.jupyter.widget-view+json"


def tidy(notebook):
    """Keep only what means something to a reader with no kernel, and on another machine."""
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if output.output_type == "stream" and output.name == "stderr":
                # Keep a warning's text; drop its temporary file name and the progress lines.
                output.text = "".join(re.findall(OUR_WARNING, output.text))
            if output.get("data", {}).pop(LIVE_WIDGET, None) and "image/png" not in output.data:
                output.text = ""  # a progress bar
        if "outputs" in cell:
            cell.outputs = [output for output in cell.outputs if output.get("text") != ""]


def run(path, write):
    # The kernel is started as "python", which must be this one.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    os.environ.pop("MPLBACKEND", None)  # Any but Jupyter's own would leave out the figures.
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook,
        timeout=600,
        record_timing=False,
        coalesce_streams=True,
        store_widget_state=False,
        resources={"metadata": {"path": path.parent}},
    ).execute()
    if write:
        tidy(notebook)
        nbformat.write(notebook, path)
    return path.name


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="parts of their names, such as 01; by default all")
    parser.add_argument("--write", action="store_true", help="store the outputs")
    parser.add_argument("--jobs", type=int, default=2, help="how many to run at a time")
    options, every = parser.parse_args(), sorted(ROOT.glob("notebooks/*.ipynb"))
    names = [Path(name).name for name in options.names]
    for name in names:
        if not any(name in path.name for path in every):
            parser.error(f"no notebook has {name!r} in its name")
    paths = [path for path in every if any(name in path.name for name in names or [""])]
    jobs = (joblib.delayed(run)(path, options.write) for path in paths)
    parallel = joblib.Parallel(n_jobs=min(options.jobs, len(paths)), return_as="generator")
    for name in parallel(jobs):
        print("ran", name, flush=True)


if __name__ == "__main__":
    main()
