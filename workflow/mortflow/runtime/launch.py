"""Running Snakemake for the `mortflow` command, so that Ctrl-C stops the jobs and ends with one plain line."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import NoReturn

from mortflow.core.progress import say

INTERRUPTED = "mortflow: stopped. The same command goes on from the steps that were finished."
INTERRUPTED_STATUS = 128 + signal.SIGINT


def _wait_for(command: list[str]) -> NoReturn:
    """For Windows, where Snakemake's own log needs Python to be started in UTF-8."""
    interrupts = []
    # Ctrl-C reaches Snakemake too, which needs time to stop its jobs. A handler, unlike SIG_IGN, is not inherited.
    signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
    status = subprocess.call(command, env={"PYTHONUTF8": "1", **os.environ})
    if interrupts:
        raise KeyboardInterrupt
    sys.exit(status)


def _stop_at_ctrl_c(stopping: threading.Event) -> None:
    """Wait for it, say so, and end the jobs. Snakemake then cancels those on a cluster, unless it comes again."""
    signal.sigwait([signal.SIGINT])
    import psutil

    stopping.set()
    say(INTERRUPTED, sys.stderr)
    for descriptor in (1, 2):  # Snakemake would report each job as failed. Its log still has all.
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    jobs = psutil.Process().children(recursive=True)
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)
    for job in jobs:
        with suppress(psutil.Error):
            job.terminate()
    signal.sigwait([signal.SIGINT])
    os._exit(INTERRUPTED_STATUS)


def run_snakemake(arguments: list[str]) -> NoReturn:
    """End as Snakemake ends."""
    if sys.platform == "win32":
        _wait_for([sys.executable, "-m", "snakemake", *arguments])
    # Every thread of the new process, and every job, inherits the blocked signal. Otherwise a job that was still
    # starting Python would print a traceback.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    os.execv(sys.executable, [sys.executable, "-P", "-m", __name__, *arguments])


def _host_snakemake() -> None:
    signal.signal(signal.SIGUSR1, signal.default_int_handler)
    stopping = threading.Event()
    threading.Thread(target=_stop_at_ctrl_c, args=[stopping], daemon=True).start()
    try:
        from snakemake.cli import main

        main()
    finally:
        if stopping.is_set():
            sys.exit(INTERRUPTED_STATUS)


if __name__ == "__main__":
    _host_snakemake()
