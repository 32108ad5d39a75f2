"""Print a workbook's sheets as JSON: `python sheets.py FILE BYTES [SHEET]`, where BYTES caps the memory.

calamine ends its process when it runs out of memory, as two cells far apart can make it do. So it gets its own.
Only the named sheet is loaded, or else the visible ones. The others have null for their rows.
"""

import json
import sys
from contextlib import suppress
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def main(path: str, memory: str, wanted: str | None = None) -> None:
    with suppress(ImportError, ValueError, OSError):  # The system has no such limit, or already a lower one.
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (int(memory), int(memory)))
    try:
        with Path(path).open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = []
        for sheet in book.sheets_metadata:
            if sheet.typ != SheetTypeEnum.WorkSheet:
                continue
            rows = None
            if sheet.name == wanted or (not wanted and sheet.visible == SheetVisibleEnum.Visible):
                print("Loading", json.dumps(sheet.name), file=sys.stderr, flush=True)
                rows = book.get_sheet_by_name(sheet.name).to_python(False)
            sheets.append((sheet.name, rows))
    except Exception as error:
        sys.exit(str(error) or type(error).__name__)
    sys.stdout.write(json.dumps(sheets, default=str))


if __name__ == "__main__":
    main(*sys.argv[1:])
