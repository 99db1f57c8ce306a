"""`fuzzc lsp` as one process, driven by pygls's client."""

import asyncio
import sys

import pytest
from lsprotocol import types as lsp
from lsprotocol.converters import get_converter

from tests.support import fuzzc

try:
    from pygls.lsp.client import LanguageClient
except ImportError:
    from pygls.lsp.client import BaseLanguageClient as LanguageClient

SHARED = "# 😀\r\ntype Row = {âge: int, site: str}\r\n"
MAIN = (
    'import "shared.fz"\r\n'
    "export def f(db: !1 bag Row) =\r\n"
    '  let kept = filter(db, fun r => r.site != "😀\u2028" and r.âge > 3) in\r\n'
    '  bind n <- laplace[0.5](count(filter(kept, fun r => r.site != "𝔹")));\r\n'
    "  return n\r\n"
)
EVERYTHING = lsp.Range(lsp.Position(0, 0), lsp.Position(10**6, 0))


def position(text, part):
    lines = text[: text.index(part)].split("\r\n")
    return lsp.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2)


class Editor:
    def __init__(self):
        self.loop = asyncio.new_event_loop()
        asyncio.set_event_loop(self.loop)
        self.client = LanguageClient("test", "1")
        self.converter = get_converter()
        self.published, self.versions, self.refreshes = asyncio.Queue(), {}, []
        self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(
            lambda params: self.published.put_nowait(params)
        )
        self.client.feature(lsp.WORKSPACE_INLAY_HINT_REFRESH)(lambda _: self.refreshes.append(1))

    def wait(self, work):
        return self.loop.run_until_complete(asyncio.wait_for(work, 60))

    def tell(self, method, params):
        async def send():
            self.client.protocol.notify(method, params)

        self.wait(send())

    def ask(self, method, params):
        async def send():
            return await self.client.protocol.send_request_async(method, params)

        return self.wait(send())

    def write(self, uri, text):
        self.versions[uri] = version = self.versions.get(uri, 0) + 1
        if version == 1:
            item = lsp.TextDocumentItem(uri, "fuzz", version, text)
            self.tell(lsp.TEXT_DOCUMENT_DID_OPEN, lsp.DidOpenTextDocumentParams(item))
        else:
            document = {"uri": uri, "version": version}
            changed = {"textDocument": document, "contentChanges": [{"text": text}]}
            params = self.converter.structure(changed, lsp.DidChangeTextDocumentParams)
            self.tell(lsp.TEXT_DOCUMENT_DID_CHANGE, params)

    def close(self, uri):
        del self.versions[uri]
        closed = lsp.DidCloseTextDocumentParams(lsp.TextDocumentIdentifier(uri))
        self.tell(lsp.TEXT_DOCUMENT_DID_CLOSE, closed)

    def diagnostics(self, uri):
        """The next that are published for the newest version."""
        while True:
            found = self.wait(self.published.get())
            if (found.uri, found.version) == (uri, self.versions.get(uri)):
                return list(found.diagnostics)

    def at(self, method, uri, place):
        params = lsp.METHOD_TO_TYPES[method][2]
        return self.ask(method, params(lsp.TextDocumentIdentifier(uri), place))

    def hints(self, uri):
        params = lsp.InlayHintParams(lsp.TextDocumentIdentifier(uri), EVERYTHING)
        return [(x.position, x.label) for x in self.ask(lsp.TEXT_DOCUMENT_INLAY_HINT, params)]


@pytest.fixture(scope="module")
def started():
    editor = Editor()
    editor.wait(editor.client.start_io(sys.executable, "-m", "fuzzc", "lsp"))
    refreshing = lsp.WorkspaceClientCapabilities(
        inlay_hint=lsp.InlayHintWorkspaceClientCapabilities(refresh_support=True)
    )
    capabilities = lsp.InitializeParams(capabilities=lsp.ClientCapabilities(workspace=refreshing))
    offered = editor.ask(lsp.INITIALIZE, capabilities).capabilities
    assert list(offered.completion_provider.trigger_characters) == ["."]
    editor.tell(lsp.INITIALIZED, lsp.InitializedParams())
    yield editor
    editor.ask(lsp.SHUTDOWN, None)
    editor.tell(lsp.EXIT, None)
    assert editor.wait(editor.client._server.wait()) == 0
    editor.wait(editor.client.stop())
    editor.loop.close()
    asyncio.set_event_loop(None)


@pytest.fixture
def editor(started):
    yield started
    for uri in list(started.versions):
        started.close(uri)
        assert started.diagnostics(uri) == []


@pytest.fixture
def files(tmp_path):
    folder = tmp_path / "é #1"
    folder.mkdir()
    (folder / "shared.fz").write_bytes(SHARED.encode())
    return folder / "main.fz", (folder / "main.fz").as_uri(), (folder / "shared.fz").as_uri()


def test_a_whole_program(editor, files):
    _, main, shared = files
    editor.write(main, MAIN)
    assert editor.diagnostics(main) == []
    found = editor.at(lsp.TEXT_DOCUMENT_HOVER, main, position(MAIN, "âge"))
    assert "âge : int" in found.contents.value
    assert found.range == lsp.Range(position(MAIN, "âge"), position(MAIN, " > 3"))
    assert editor.hints(main) == [(position(MAIN, "\r\n  return"), "ε = 0.5")]
    place = editor.at(lsp.TEXT_DOCUMENT_DEFINITION, main, position(MAIN, "Row"))
    assert (place.uri, place.range.start) == (shared, position(SHARED, "Row"))


@pytest.mark.parametrize(
    ("old", "new", "severity"),
    [
        ("r.âge", "r.age", "error"),
        ("0.5", "5", "error"),
        ("> 3", "> [1, 2][r.âge]", "warning"),
    ],
)
def test_errors_and_warnings_are_those_of_check(editor, files, old, new, severity):
    path, main, _ = files
    editor.write(main, text := MAIN.replace(old, new))
    (found,) = editor.diagnostics(main)
    path.write_bytes(text.encode())
    printed, (title, hint) = fuzzc("check", path).err, found.message.split("\n")
    line, column = found.range.start.line, found.range.start.character
    before = text.split("\r\n")[line].encode("utf-16-le")[: 2 * column].decode("utf-16-le")
    assert printed.startswith(f"{path}:{line + 1}:{len(before) + 1}: {severity}: {title}\n")
    assert printed.endswith(f"  {hint}\n  code: {found.code}\n")
    assert found.severity.name.lower() == severity


def test_columns_in_a_line_that_does_not_parse(editor, files):
    _, main, _ = files
    editor.write(main, text := MAIN.replace("âge > 3) in", "â"))
    items = editor.at(lsp.TEXT_DOCUMENT_COMPLETION, main, position(text, "\r\n  bind"))
    assert [(x.label, x.detail) for x in items] == [("âge", "âge : int"), ("site", "site : str")]
    assert items[0].text_edit.range.start == position(text, "â")
    assert [x.code for x in editor.diagnostics(main)] == ["syntax"]


def test_an_unsaved_import_counts_until_it_is_closed(editor, files):
    _, main, shared = files
    editor.write(main, MAIN)
    assert editor.diagnostics(main) == []
    editor.refreshes.clear()
    editor.write(shared, "\n\n\n" + SHARED.replace("âge", "years"))
    assert [x.code for x in editor.diagnostics(main)] == ["unknown-name"]
    place = editor.at(lsp.TEXT_DOCUMENT_DEFINITION, main, position(MAIN, "Row"))
    assert (place.uri, place.range.start.line) == (shared, 4)
    assert editor.refreshes
    editor.close(shared)
    assert editor.diagnostics(main) == []


def test_a_text_with_no_file(editor):
    editor.write("untitled:one", "const k = nope")
    assert [x.code for x in editor.diagnostics("untitled:one")] == ["unknown-name"]


def test_a_slow_check_is_dropped_for_the_next_edit(editor, files):
    _, main, _ = files
    doubling = (f"def f{i}[k] = f{i - 1}[2 * k] + f{i - 1}[2 * k + 1]\n" for i in range(1, 12))
    slow = f"def f0[k] = {' + '.join(['k'] * 200)}\n{''.join(doubling)}const a = f11[1]\n"
    for i in range(3):
        editor.write(main, slow + " " * i)
        editor.wait(asyncio.sleep(0.2))
    editor.write(main, "const k = nope")
    first = editor.wait(editor.published.get())
    assert (first.version, first.diagnostics[0].code) == (4, "unknown-name")


def test_without_pygls_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygls", None)
    done = fuzzc("lsp")
    assert (done.status, done.out) == (1, "")
    assert "pygls" in done.err and "`lsp` extra" in done.err
