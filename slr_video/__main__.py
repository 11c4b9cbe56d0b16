"""Where the program starts."""

from typing import NoReturn

from slr_video import stopping


def main() -> NoReturn:
    # Before the program is loaded, so that an early Ctrl-C gives no traceback.
    stopping.listen()
    from slr_video.cli import main as program

    program.main()


if __name__ == "__main__":
    main()
