"""`python -m feedergis`."""

from feedergis.cli import main

if __name__ == "__main__":
    main()
