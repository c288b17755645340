"""`python -m reserving_udfs` is the `reserving` command."""

from reserving_udfs.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
