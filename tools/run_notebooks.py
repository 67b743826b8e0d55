"""Run every notebook from the top; with --write, store the outputs."""

import os
import re
import sys
from pathlib import Path

import joblib
import nbformat
from nbclient import NotebookClient

from tools.generated import ROOT


def run(path, write):
    # The kernel is started as "python", which must be this one.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": path.parent}}
    NotebookClient(
        notebook, timeout=600, record_timing=False, coalesce_streams=True, resources=resources
    ).execute()
    if write:
        for cell in notebook.cells:
            for output in cell.get("outputs", ()):
                if output.output_type == "stream" and output.name == "stderr":
                    # Keep a warning's text; drop its temporary file name and the progress lines.
                    output.text = "".join(re.findall(r"\w+Warning: .*\n", output.text))
            if "outputs" in cell:
                cell.outputs = [output for output in cell.outputs if output.get("text") != ""]
        nbformat.write(notebook, path)
    return path.name


if __name__ == "__main__":
    jobs = (
        joblib.delayed(run)(path, "--write" in sys.argv)
        for path in sorted(ROOT.glob("notebooks/*.ipynb"))
    )
    for name in joblib.Parallel(n_jobs=2, return_as="generator")(jobs):
        print("ran", name)
