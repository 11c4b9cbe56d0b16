"""Where the program starts."""

import signal
from typing import NoReturn

from slr_video.jobs.signals import STOP_SIGNALS


def main() -> NoReturn:
    # Stop signals wait until the program is loaded and can answer them without a traceback.
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    from slr_video.cli import main as program

    program.main()


if __name__ == "__main__":
    main()
