"""Run every validation study, and rewrite the generated parts of the pages that report them."""

from validation import coverage

if __name__ == "__main__":
    coverage.main()
