"""`python -m imputekit`, for when the command is not on the PATH."""

from imputekit.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
