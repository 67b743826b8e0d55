"""Run every validation study, and rewrite the generated parts of the pages that report them.

Name some to run only those: `python -m validation.run false_pass coverage`.
"""

import importlib
import sys

STUDIES = (
    "false_pass",
    "ordinary_data",
    "earlier_data",
    "verdict_warnings",
    "prior_alarms",
    "specimens",
    "families",
    "coverage",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(STUDIES):
        sys.exit(f"No study is named {', '.join(unknown)}. Choose from: {', '.join(STUDIES)}.")
    for name in sys.argv[1:] or STUDIES:
        importlib.import_module(f"validation.{name}").main()
