"""Print a workbook's sheets as JSON: `python sheets.py FILE BYTES`, where BYTES caps the memory.

calamine ends its process when it runs out of memory, as two cells far apart can make it do. So it gets its own.
"""

import json
import sys
from contextlib import suppress
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def main(path: str, memory: str) -> None:
    with suppress(ImportError, ValueError, OSError):  # The system has no such limit, or already a lower one.
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (int(memory), int(memory)))
    try:
        with Path(path).open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = [
            (s.name, s.visible == SheetVisibleEnum.Visible, book.get_sheet_by_name(s.name).to_python(False))
            for s in book.sheets_metadata
            if s.typ == SheetTypeEnum.WorkSheet
        ]
    except Exception as error:
        sys.exit(str(error) or type(error).__name__)
    sys.stdout.write(json.dumps(sheets, default=str))


if __name__ == "__main__":
    main(*sys.argv[1:])
