from argparse import ArgumentParser
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.clock import today
from backoffice.command import TakusoCommand
from backoffice.errors import Refused
from backoffice.locks import exclusive
from backoffice.tables.cells import narrow, quoted
from backoffice.tables.input_files import InputFile
from billing.imports import KINDS, files_in, load_files
from contracts.metering.parser.options import ReadOptions
from contracts.metering.series import SERIES_KINDS


class Command(TakusoCommand):
    help = "Load a folder of KIND.csv or KIND.xlsx files, or files of one kind. All or nothing, and safe to repeat."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("what", metavar="FOLDER|KIND", help=", ".join(KINDS))
        parser.add_argument("files", nargs="*", metavar="FILE")
        options = parser.add_argument_group("half-hourly files from elsewhere")
        for name in ("contract", "point", "path", "area"):
            options.add_argument(f"--{name}", metavar="CODE", default="", help=f"for a file that names no {name}")
        options.add_argument(
            "--column",
            action="append",
            default=[],
            metavar="HEADER=SERIES",
            help="read that column as that series, or as date, slot, time, start, end or ignore; repeatable",
        )
        options.add_argument("--series", metavar="NAME", default="", help="for a grid of days by 48 slots")
        options.add_argument("--unit", metavar="kwh|mwh|kw|mw", default="", help="overrides the unit in the file")
        options.add_argument("--times", metavar="start|end", default="", help="whether a time marks a start or an end")

    def work(self, *, by: User, **options: Any) -> None:
        files, told = self._files(options["what"], options["files"])
        reading = _read_options(options)
        # One kind takes the lock itself, and only for as long as it writes.
        with exclusive() if len(files) > 1 else nullcontext():
            for kind, listed in files.items():
                with self.progress(kind) as watcher:
                    applying = reading if options["files"] or kind in SERIES_KINDS else None
                    summary, *notes = load_files(kind, listed, applying, today=today(), by=by, watcher=watcher)
                told += [f"{kind}: {summary}", *(f"  {note}" for note in notes)]
        self.stdout.write("\n".join(told))

    def _files(self, what: str, paths: list[str]) -> tuple[dict[str, list[InputFile]], list[str]]:
        known = {"what": what, "kinds": ", ".join(KINDS)}
        if paths and what in KINDS:
            return {what: [InputFile.at(path) for path in paths]}, []
        if paths or not Path(what).is_dir():
            raise Refused(
                _("Give a folder, or a kind and its files. “%(what)s” is neither. The kinds are: %(kinds)s") % known
            )
        files, others = files_in(Path(what))
        if not files:
            raise Refused(_("“%(what)s” has no file named after a kind. The kinds are: %(kinds)s") % known)
        return files, [
            _("Not loaded, as they are not named after a kind: %(files)s") % {"files": ", ".join(others)}
        ] * bool(others)


def _read_options(options: Mapping[str, Any]) -> ReadOptions:
    columns = []
    for pair in options["column"]:
        heading, _equals, meaning = pair.replace("＝", "=").rpartition("=")
        if not (heading.strip() and meaning.strip()):
            raise Refused(_("Write --column as HEADER=SERIES, not %(text)s.") % {"text": quoted(pair)})
        columns.append((heading, narrow(meaning).lower()))
    codes = {name: options[name] for name in ("contract", "point", "path", "area")}
    words = {name: narrow(options[name]).lower() for name in ("series", "unit", "times")}
    return ReadOptions(columns=tuple(columns), **codes, **words)
