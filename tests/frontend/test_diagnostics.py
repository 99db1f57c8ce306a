"""How a message is laid out."""

import pickle

from fuzzc.diagnostics import Label, Source, Span, refusal


def find(source, text):
    start = source.text.index(text)
    return Span(source, start, start + len(text))


def test_layout_and_pickling():
    main, other = Source("p.fz", "one\n\t世界 two three\n"), Source("q.fz", "four")
    labels = Label(find(other, "four"), "far"), Label(find(main, "three"), "near")
    error = refusal("some-code", "a title", find(main, "two"), "a hint", labels)
    assert str(pickle.loads(pickle.dumps(error))).splitlines() == [
        "p.fz:2:5: error: a title",
        "  2 |  世界 two three",
        "    |       ^^^",
        "    |           ----- near",
        "  in q.fz:",
        "  1 | four",
        "    | ---- far",
        "  hint: a hint",
        "  code: some-code",
    ]


def test_a_long_line_is_cut_around_the_span():
    source = Source("p.fz", "a" * 5000 + "HERE" + "b" * 5000)
    _, excerpt, underline, _ = str(refusal("c", "t", find(source, "HERE"))).splitlines()
    assert len(excerpt) < 130
    assert excerpt.index("HERE") == underline.index("^^^^")


def test_control_characters_do_not_reach_the_terminal():
    source = Source("p.fz", "\x1b[2J x")
    assert "\x1b" not in str(refusal("c", "bad \x1b", find(source, "x")))
