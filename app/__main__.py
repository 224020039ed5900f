"""`python -m sirenflow.app` is the `sirenflow` command."""

from .cli.application import main

if __name__ == "__main__":
    main()
