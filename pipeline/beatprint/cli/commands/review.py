"""``beatprint review``: correct a saved result."""

import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

from beatprint.cli.compile_notice import announce_compiling
from beatprint.cli.folders import check_writable
from beatprint.cli.messages import EXPECTED_ERRORS, describe_error
from beatprint.cli.review.server import ReviewServer
from beatprint.cli.review.session import Session
from beatprint.core.errors import BeatprintError
from beatprint.io.corrections import CORRECTIONS_FILE
from beatprint.io.locking import locked
from beatprint.reports.description import describe
from beatprint.reports.format import pluralise
from beatprint.results.folder import read_summary
from beatprint.review.correcting import choose_beats
from beatprint.review.folder import unfit_rows
from beatprint.runtime.progress import print_result, print_status


def run(
    *, results: Path, corrections: Path | None, source: Path | None, encoding: str | None, port: int, browser: bool
) -> int:
    """Apply a file of answers, or serve the page until Ctrl-C; then bring the folder's outputs up to date."""
    announce_compiling()
    read_summary(results)  # so that nothing is written into a wrong folder
    check_writable(results)
    with locked(results):
        session = Session(results, source, encoding)
        if corrections:
            count = session.add_file(corrections)
            print_status(f"Read {pluralise(count, 'answer')} from {corrections}.")
        for news in filter(None, (session.news(), unfit_rows(session.labels))):
            print_status(f"{news}.")
        if not corrections:
            _serve(session, port, browser)
        if corrections or not session.is_saved:
            _save(session)
    print_result(f"{describe(session.labels)}\nTables: {results}")
    return 0


def _save(session: Session) -> None:
    try:
        session.save()
    except EXPECTED_ERRORS as error:
        raise BeatprintError(
            f"{describe_error(error)}\nThe answers are in {session.folder / CORRECTIONS_FILE}, but not every other "
            "file follows them yet; run review or label again"
        ) from None


def _serve(session: Session, port: int, browser: bool) -> None:
    # Before the page is offered, find out whether the signal can be read, and whether the beats can be compared.
    session.labels.recording.signal[:1]
    choose_beats(session.labels, 1)
    with ReviewServer(session, port) as server, suppress(KeyboardInterrupt):
        print_result(f"Review: {server.url}")
        print_status(f"Each answer goes into {session.folder / CORRECTIONS_FILE} at once. Press Ctrl-C to finish.")
        if browser:
            threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
        server.serve_forever()
