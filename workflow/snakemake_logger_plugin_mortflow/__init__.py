"""`snakemake --logger mortflow`: a progress bar on a terminal, and a few plain lines elsewhere.

Warnings and errors are always shown. Snakemake's own file under .snakemake/log keeps everything.
Every Snakemake imports this module as it starts. It may not import mortflow, or a checkout would get the wrong one.
"""

import logging
import shutil
import sys
import time

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

PLAIN_LINES = 5
MOST_FAILURES = 5
_SHOWN = ("Nothing to be done", "Complete log", "Trying to restart", "Terminating", "Will exit")
_ROUTINE = (
    "Using workflow specific",
    "Exiting because a job execution failed",
    "At least one job did not complete",
    "Shutting down",
)


def _say(text: str, end: str = "\n") -> None:
    if sys.stderr.isatty():
        # As in core/progress.py. Snakemake loads this plugin before a checkout's library is on the path, so an
        # import from there would bind the installed library instead.
        if sys.platform == "win32":
            blank = " " * (shutil.get_terminal_size().columns - 1) + "\r"
        else:
            blank = "\x1b[K"
        text = f"\r{blank}{text}"
    print(text, end=end, file=sys.stderr, flush=True)


class LogHandler(LogHandlerBase):
    """Snakemake's messages, cut down to how far the run is and what went wrong."""

    writes_to_stream, writes_to_file, needs_rulegraph = True, False, False
    has_filter, has_formatter = True, True

    def __post_init__(self) -> None:
        self.started, self.step, self.lines, self.failed = time.monotonic(), "", 0, set[str]()

    def _progress(self, done: int, total: int) -> None:
        seconds = int(time.monotonic() - self.started)
        text = f"{done} of {total} steps, {seconds // 60}:{seconds % 60:02}"
        if sys.stderr.isatty():
            bar = ("#" * (30 * done // total)).ljust(30, ".")
            line = f"[{bar}] {text}  {self.step}"[: shutil.get_terminal_size().columns - 1]
            _say(line if done < total else "", end="")
        elif total > PLAIN_LINES and PLAIN_LINES * done // total > self.lines and done < total:
            self.lines = PLAIN_LINES * done // total
            _say(text)

    def emit(self, record: logging.LogRecord) -> None:
        """Show a record, or note it for the bar."""
        event, message = getattr(record, "event", None), record.getMessage().strip()
        if "returned non-zero exit status 1." in message:
            return  # The job has given its own reason, which this would only bury.
        if event == LogEvent.JOB_INFO:
            self.step = str(getattr(record, "rule_name", "")).replace("_", " ")
        elif event == LogEvent.PROGRESS:
            self._progress(vars(record)["done"], vars(record)["total"])
        elif event in (LogEvent.JOB_ERROR, LogEvent.GROUP_ERROR):
            logs = " ".join(map(str, getattr(record, "log", None) or getattr(record, "aux_logs", None) or []))
            text = f"The step {getattr(record, 'rule_name', 'of a group')} failed. See {logs or 'the complete log'}"
            if text not in self.failed and len(self.failed) < MOST_FAILURES:
                self.failed.add(text)
                _say(text)
        elif message.startswith(_SHOWN) or (record.levelno >= logging.WARNING and not message.startswith(_ROUTINE)):
            _say(message)
