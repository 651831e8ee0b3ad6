"""``beatprint review``: correct the beats of a saved result."""

import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

from beatprint.cli.compile_notice import announce_compiling
from beatprint.cli.folders import check_writable
from beatprint.cli.review.server import ReviewServer
from beatprint.cli.review.session import Session
from beatprint.io.corrections import CORRECTIONS_FILE
from beatprint.reports.description import describe
from beatprint.reports.format import pluralise
from beatprint.runtime.progress import print_result, print_status


def run(*, results: Path, corrections: Path | None, source: Path | None, port: int, browser: bool) -> int:
    """Apply a file of answers, or serve the page until Ctrl-C; then bring the folder's outputs up to date."""
    announce_compiling()
    session = Session(results, source)
    check_writable(results)
    if corrections:
        count = session.add_file(corrections)
        print_status(f"Read {pluralise(count, 'answer')} from {corrections}.")
    else:
        _serve(session, port, browser)
    if corrections or not session.is_saved:
        session.save()
    print_result(f"{describe(session.labels)}\nTables: {results}")
    return 0


def _serve(session: Session, port: int, browser: bool) -> None:
    # Before the page is offered, find out whether the signal can be read, and whether the beats can be compared.
    session.labels.recording.signal[:1]
    session.next()
    with ReviewServer(session, port) as server, suppress(KeyboardInterrupt):
        print_result(f"Review: {server.url}")
        print_status(f"Each answer goes into {session.folder / CORRECTIONS_FILE} at once. Press Ctrl-C to finish.")
        if browser:
            threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
        server.serve_forever()
