"""`python -m ordframe` is the `ordframe` command."""

from ordframe.app.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
