"""Run the command line as ``python -m bayes_ssr``."""

from bayes_ssr.cli import main

if __name__ == "__main__":
    main()
