"""Each guard refuses, on a server that the test has started; and nothing is left when it stops."""

import html
import os
import re
import signal
import socket
import time
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import psutil
import pytest
from page_driver import running_app

from sojourn import InputError
from sojourn.web.serving import uploads as storing
from sojourn.web.serving.guard import FORM_BYTES

FANS = b"hours,failed\n450,1\n460,0\n1150,1\n1600,1\n"


def ask(link, target=None, body=None, **headers):
    """The response, with its `text`. A request with a body is a POST."""
    address = urlsplit(link)
    connection = HTTPConnection(address.netloc, timeout=120)
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    method = "GET" if body is None else "POST"
    connection.request(method, target or f"/?{address.query}", body, headers)
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


def signed(link, path):
    return f"{path}?{urlsplit(link).query}"


def upload(link, name="fans.csv", **headers):
    head = f'--cut\r\nContent-Disposition: form-data; name="file"; filename="{name}"\r\n\r\n'
    body = head.encode() + FANS + b"\r\n--cut--\r\n"
    kind = "multipart/form-data; boundary=cut"
    return ask(link, signed(link, "/open"), body, Content_Type=kind, **headers)


def files_in(folder):
    return {path for path in folder.rglob("*") if path.is_file()}


def test_it_listens_on_this_machine_only(link):
    port = urlsplit(link).port
    sockets = [each for child in psutil.Process().children() for each in child.net_connections()]
    listening = [each.laddr for each in sockets if each.status == psutil.CONN_LISTEN]
    assert [each.ip for each in listening if each.port == port] == ["127.0.0.1"]
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{43}", link)


def test_every_address_needs_the_token(link):
    form = upload(link).headers["location"].split("?")[0]
    for path in ("/", "/static/app.js", form):
        assert ask(link, signed(link, path)).status == 200
        for query in ("", "?token=", "?token=wrong", "?token=%C3%A9", signed(link, "")[:-1]):
            refused = ask(link, path + query)
            assert refused.status == 403 and link[-20:] not in refused.text
    assert ask(link, "/quit", b"").status == 403


def test_another_host_or_origin_is_refused(link, uploads):
    own, before = urlsplit(link), files_in(uploads)
    for host in ("example.invalid", f"example.invalid:{own.port}", f"{own.netloc}.invalid", ""):
        assert ask(link, Host=host).status == 403
    for origin in ("http://example.invalid", "null", f"http://127.0.0.1:{own.port + 1}"):
        assert ask(link, Origin=origin).status == upload(link, Origin=origin).status == 403
    assert files_in(uploads) == before
    assert upload(link, Origin=f"http://{own.netloc}").status == 303
    assert "frame-ancestors 'none'" in ask(link).headers["content-security-policy"]


def test_a_large_upload_is_refused_before_it_is_read(link):
    target, length = signed(link, "/open"), storing.UPLOAD_BYTES + FORM_BYTES + 1
    refused = ask(link, target, b"", Content_Length=str(length))
    assert refused.status == 413 and "100 MB" in refused.text
    assert ask(link, target, b"0\r\n\r\n", Transfer_Encoding="chunked").status == 411


def test_uploads_are_limited_in_sum_and_never_written_over(tmp_path, monkeypatch):
    monkeypatch.setattr(storing, "KEPT_BYTES", 10)
    kept = storing.Uploads()
    names = [kept.keep(tmp_path, "a.csv", content) for content in (b"one", b"one", b"two")]
    assert names == ["a.csv", "a.csv", "a_2.csv"] and (tmp_path / "a.csv").read_bytes() == b"one"
    with pytest.raises(InputError, match="as many files as it can"):
        kept.keep(tmp_path, "b.csv", b"three")


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("Prüfung 3 (neu).xlsx", "Prüfung 3 (neu).xlsx"),
        ("../../up.csv", "up.csv"),
        ("C:\\data\\fans.csv", "fans.csv"),
        ("--json", "json"),
        ("-", "data"),
        ("..", "data"),
        ("~", "_"),
        ("NUL.csv", "_NUL.csv"),
        ("a\0$b`.csv", "a__b_.csv"),
        ("x" * 300 + ".csv", "x" * 50 + ".csv"),
    ],
)
def test_the_name_of_an_upload_is_no_path(given, name):
    assert storing.plain_name(given) == name


def test_no_path_is_taken_from_the_browser(link, uploads, tmp_path, examples):
    before = files_in(uploads)
    upload(link, "../../outside.csv")
    (new,) = files_in(uploads) - before
    assert new.name == "outside.csv" and len(new.relative_to(uploads).parts) == 3

    def post(target, **fields):
        return ask(
            link, target, urlencode(fields), Content_Type="application/x-www-form-urlencoded"
        )

    private = tmp_path / "private.csv"
    private.write_bytes((examples / "plant_terms.csv").read_bytes())
    assert post(signed(link, "/open"), example=private).status == 404
    assert ask(link, signed(link, "/static/../api.py")).status == 404
    form = post(signed(link, "/open"), example="plant_ledger_simulated.csv").headers["location"]
    paths = dict.fromkeys(("data", "terms", "salvage", "curves"), private)
    paths |= {"out": tmp_path / "out.json", "report": tmp_path / "report.html"}
    columns = {name: name for name in ("vintage", "year", "type", "amount")}
    shown = {"_shown_kind": "ledger", "_shown_question": "study", "_run": "", "_remove": "terms"}
    result = post(form, **shown, **columns, **paths).headers["location"]
    while 'id="working"' in (text := ask(link, result).text):
        time.sleep(0.2)
    command = html.unescape(re.search('id="command">(.*?)<', text)[1])
    assert command.endswith("plant_ledger_simulated.csv --salvage plant_salvage_simulated.csv")
    assert files_in(tmp_path) == {private}
    assert ask(link, result.replace("?", "/input/private.csv?")).status == 404


@pytest.mark.parametrize("how", ["quit", signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_stopping_removes_the_uploads_and_the_worker(how, tmp_path, link):
    with running_app(env={**os.environ, "TMPDIR": str(tmp_path)}) as (process, own):
        assert own.split("=")[1] != link.split("=")[1]
        upload(own)
        assert [path.read_bytes() for path in files_in(tmp_path)] == [FANS]
        children = psutil.Process(process.pid).children()
        if how == "quit":
            assert "has stopped" in ask(own, signed(own, "/quit"), b"").text
        else:
            process.send_signal(how)
        assert process.wait(60) == (-how if how == signal.SIGKILL else 0)
    deadline = time.monotonic() + 60
    while any(map(is_running, children)) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert children and not any(map(is_running, children))
    assert list(tmp_path.iterdir()) == []


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_port_that_cannot_be_had(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, output, errors = run("app", "--no-browser", "--port", taken.getsockname()[1])
    assert (status, output) == (2, "") and "Give --port 0" in errors
    assert "0 to 65535" in run("app", "--port", 70000)[2]
