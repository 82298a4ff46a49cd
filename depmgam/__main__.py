"""`python -m depmgam`, for a system on which the command is not on the path."""

from depmgam.cli import main

if __name__ == "__main__":
    main()
