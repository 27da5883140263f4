"""`python -m mdd` is the command line."""

from mdd.cli import main

if __name__ == "__main__":
    main()
