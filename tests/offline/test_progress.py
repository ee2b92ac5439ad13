import re
import sys

from frusta.offline.progress import tracked


def test_the_bar_shows_on_a_terminal_only(capsys, monkeypatch):
    assert list(tracked("abc", 3)) == ["a", "b", "c"]
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert list(tracked("abc", 5, done=2)) == ["a", "b", "c"]
    assert re.fullmatch(
        r"\r\[#+-+\] 2/5.*\r\[#+\] 5/5 .*frames/s  0:00:00 left *\n", capsys.readouterr().err, re.DOTALL
    )
