"""Following a file that another process is still writing."""

from dmw.testbed.hosts.logs import Tail


def test_each_line_comes_once_and_only_when_it_is_whole(tmp_path):
    path = tmp_path / "node.log"
    tail, news = Tail(path), []
    with path.open("wb", buffering=0) as file:
        for part in (b"one\ntw", b"o caf\xc3", b"\xa9\nthree\n", b""):
            file.write(part)
            news.append(tail.news())
    assert news == ["one\n", "", "two café\nthree\n", ""]
