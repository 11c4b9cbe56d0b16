"""Where the program starts."""

from typing import NoReturn

from slr_video.jobs.batch.signals import hold


def main() -> NoReturn:
    # Stop signals wait until the program is loaded and can answer them without a traceback.
    hold()
    from slr_video.cli import main as program

    program.main()


if __name__ == "__main__":
    main()
