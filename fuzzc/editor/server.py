"""The language server: the open texts, and when to do which work on them.

One thread does all the checking, while the event loop goes on taking edits. Work on a text that
has changed since is dropped, even half way, so there is never a backlog.
"""

import asyncio
import os
import sys
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

from lsprotocol import types as lsp
from pygls.uris import to_fs_path

from fuzzc import __version__
from fuzzc.diagnostics import WHAT_TO_REPORT
from fuzzc.editor.analysis import SemanticAnalysis
from fuzzc.editor.documents import Cancelled, Document
from fuzzc.editor.messages import Answers
from fuzzc.limits import with_deep_stack

try:
    from pygls.lsp.server import LanguageServer
except ImportError:  # pygls 1
    from pygls.server import LanguageServer

_PAUSE = 0.15
"""Seconds without an edit before errors are looked for."""
_GRACE = 0.3
"""Seconds for which a request outlives an edit, since an editor filters completions by itself."""

Result = TypeVar("Result")


def serve() -> int:
    """Speak on standard input and output until told to stop. Returns the exit status."""
    # Whole texts are sent, because pygls would end lines at characters that editors do not.
    server = LanguageServer(
        "fuzzc", __version__, text_document_sync_kind=lsp.TextDocumentSyncKind.Full
    )
    session = Session(server)
    try:
        # pygls closes the stream that it is given, and the command still flushes its own.
        server.start_io(stdout=open(sys.stdout.fileno(), "wb", closefd=False))  # noqa: SIM115
    finally:
        session.end()
    return 0 if session.was_shut_down else 1


class Session:
    def __init__(self, server: Any) -> None:
        self._server = server
        self._protocol = getattr(server, "protocol", None) or server.lsp
        self._worker = ThreadPoolExecutor(1)
        self._texts: dict[str, str] = {}
        self._versions: dict[str, int] = {}
        self._revision = 0
        self._analyses: dict[tuple[int, str], SemanticAnalysis] = {}
        self._unchecked: dict[str, None] = {}
        self._checking: asyncio.Task[None] | None = None
        self.was_shut_down = False
        self._listen(lsp.TEXT_DOCUMENT_DID_OPEN, self._opened)
        self._listen(lsp.TEXT_DOCUMENT_DID_CHANGE, self._edited)
        self._listen(lsp.TEXT_DOCUMENT_DID_SAVE, lambda x: self._changed(x.text_document.uri))
        self._listen(lsp.TEXT_DOCUMENT_DID_CLOSE, self._closed)
        self._listen(lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES, lambda _: self._changed(None))
        self._listen(lsp.SHUTDOWN, self._shut_down)
        self._answer(lsp.TEXT_DOCUMENT_HOVER, Answers.hover)
        self._answer(lsp.TEXT_DOCUMENT_DEFINITION, Answers.definition)
        self._answer(lsp.TEXT_DOCUMENT_INLAY_HINT, Answers.hints)
        after_dot = lsp.CompletionOptions(trigger_characters=["."])
        self._answer(lsp.TEXT_DOCUMENT_COMPLETION, Answers.completion, after_dot)

    def end(self) -> None:
        self._revision += 1
        self._worker.shutdown(wait=False, cancel_futures=True)

    def _listen(self, method: str, handle: Callable[[Any], None]) -> None:
        self._server.feature(method)(lambda params: handle(params))  # pygls cannot mark a method

    def _answer(
        self,
        method: str,
        answer: Callable[[Answers, SemanticAnalysis, Any], object],
        options: object = None,
    ) -> None:
        def work(uri: str, params: Any) -> Callable[[Document, Answers], object]:
            key = self._revision, uri
            return lambda document, answers: answer(answers, self._analysis(key, document), params)

        async def handle(params: Any) -> object:
            uri = params.text_document.uri
            return await self._run(uri, work(uri, params), _GRACE) if uri in self._texts else None

        self._server.feature(method, options)(handle)

    def _opened(self, params: lsp.DidOpenTextDocumentParams) -> None:
        document = params.text_document
        self._texts[document.uri], self._versions[document.uri] = document.text, document.version
        self._changed(document.uri)

    def _edited(self, params: lsp.DidChangeTextDocumentParams) -> None:
        uri = params.text_document.uri
        self._texts[uri] = self._server.workspace.get_text_document(uri).source
        self._versions[uri] = params.text_document.version
        self._changed(uri)

    def _closed(self, params: lsp.DidCloseTextDocumentParams) -> None:
        uri = params.text_document.uri
        for known in (self._texts, self._versions, self._unchecked):
            known.pop(uri, None)
        self._publish(uri, [])
        self._changed(None)

    def _shut_down(self, _: None) -> None:
        self.was_shut_down = True
        self._unchecked.clear()

    def _changed(self, uri: str | None) -> None:
        """That text is checked first, and then any that might import it."""
        self._revision += 1
        waiting = [uri, *self._unchecked, *(x for x in self._texts if "import" in self._texts[x])]
        self._unchecked = {x: None for x in waiting if x in self._texts}
        if self._checking:
            self._checking.cancel()
        self._checking = asyncio.ensure_future(
            self._check(len(self._unchecked) > (uri is not None))
        )

    async def _check(self, others: bool) -> None:
        await asyncio.sleep(_PAUSE)
        for uri in list(self._unchecked):
            found = await self._run(uri, lambda _, answers: answers.diagnostics(), 0)
            if self.was_shut_down:
                return
            self._unchecked.pop(uri, None)
            self._publish(uri, [_INTERNAL_ERROR] if found is None else found)
        capabilities = self._server.client_capabilities.workspace
        if (
            others
            and capabilities
            and capabilities.inlay_hint
            and capabilities.inlay_hint.refresh_support
        ):
            self._protocol.send_request(lsp.WORKSPACE_INLAY_HINT_REFRESH)

    def _publish(self, uri: str, found: list[lsp.Diagnostic]) -> None:
        version = self._versions.get(uri)
        params = lsp.PublishDiagnosticsParams(uri=uri, diagnostics=found, version=version)
        self._protocol.notify(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS, params)

    async def _run(
        self, uri: str, work: Callable[[Document, Answers], Result], grace: float
    ) -> Result | None:
        """Nothing, if the work is cancelled by an edit, or meets a fault of ours."""
        revision, patience = self._revision, time.monotonic() + grace
        uris = {os.path.realpath(_path(each)): each for each in (*self._texts, uri)}
        document = Document(
            self._texts[uri],
            _path(uri),
            {path: self._texts[each] for path, each in uris.items()},
            lambda: self._revision != revision and time.monotonic() >= patience,
        )
        encoding = self._server.workspace.position_encoding

        def attempt() -> Result | None:
            try:
                document.check_cancelled()
                answers = Answers(document, uris, getattr(encoding, "value", encoding))
                return with_deep_stack(lambda: work(document, answers))
            except Cancelled:
                return None
            except Exception:
                traceback.print_exc(limit=-20)
                return None

        return await asyncio.get_running_loop().run_in_executor(self._worker, attempt)

    def _analysis(self, key: tuple[int, str], document: Document) -> SemanticAnalysis:
        if key not in self._analyses:
            self._analyses = {x: kept for x, kept in self._analyses.items() if x[0] == key[0]}
            self._analyses[key] = SemanticAnalysis(document)
        return self._analyses[key]


_INTERNAL_ERROR = lsp.Diagnostic(
    range=lsp.Range(start=lsp.Position(0, 0), end=lsp.Position(0, 0)),
    message=f"internal error: {WHAT_TO_REPORT}; add the editor's log of this server",
    severity=lsp.DiagnosticSeverity.Error,
    source="fuzzc",
)


def _path(uri: str) -> Path:
    """A text that has no file yet finds its imports from the current directory."""
    path = to_fs_path(uri) if uri.startswith("file:") else None
    return Path(path or quote(uri, safe="")).absolute()
