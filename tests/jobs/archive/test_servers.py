"""Archives on FTP, web and IIIF servers, which these tests start on loopback."""

import functools
import json
import logging
import shutil
import threading
import time
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise

import pytest
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.servers import FTPServer

from tallyhand.jobs import InputError, read_archive
from tallyhand.jobs.archive import Archive, Scans, polite
from tallyhand.jobs.archive.web import file_name
from tallyhand.jobs.results import Ledger, ResultFolder

SECRET = "s3cretSignature"


@pytest.fixture
def texts(out, rows):
    def read(archive, **options):
        status = read_archive(archive, out, workers=0, reader="network", **options)
        failed = {page["source"]: page["error"] for page in status["problems"]}
        return {row["source"]: row["text"] for row in rows(out)} | failed

    return read


def all_stored(folder):
    return b"".join(path.read_bytes() for path in folder.rglob("*.json"))


@pytest.fixture
def ftp(scans):
    """With `url`, and `broken`, the folders whose listing is aborted."""

    class Handler(FTPHandler):
        authorizer = DummyAuthorizer()

        def ftp_MLSD(self, path):
            if path.endswith(tuple(server.broken)):
                return self.respond("426 Transfer aborted.")
            return super().ftp_MLSD(path)

    def serve():
        while not over.is_set():
            server.serve_forever(0.01, blocking=False, handle_exit=False)

    logging.getLogger("pyftpdlib").addHandler(logging.NullHandler())
    Handler.authorizer.add_user("me", SECRET, str(scans.parent))
    server, over = FTPServer(("127.0.0.1", 0), Handler), threading.Event()
    server.url, server.broken = f"ftp://me:{SECRET}@127.0.0.1:{server.address[1]}/scans", set()
    (serving := threading.Thread(target=serve)).start()
    yield server
    over.set()
    serving.join()
    server.close_all()


def test_ftp_gives_every_file_and_a_broken_listing_prunes_nothing(ftp, scans, texts, out):
    for reel in range(9):
        shutil.copytree(scans, scans.parent / "reels" / str(reel))
    shutil.move(scans.parent / "reels", scans)
    whole = texts(ftp.url, progress=True)
    assert len(whole) == 30 and whole["reels/8/46.png"] == "46"
    ftp.broken.add("/4")
    cause = "cannot open: the server broke off the listing"
    assert texts(ftp.url, prune=True) == whole | {"reels/4": cause}
    assert SECRET.encode() not in all_stored(out)
    with pytest.raises(InputError, match="keeps no password or signature; give its input again"):
        read_archive(out=out)


@pytest.fixture
def web(scans):
    """With `url`, the `asked` paths and times, and by path some `answers` that come first."""

    class Handler(SimpleHTTPRequestHandler):
        def send_head(self):
            server.asked.append((self.path, time.monotonic()))
            if not server.answers.get(self.path):
                return super().send_head()
            self.send_response(server.answers[self.path].pop())
            self.send_header("Retry-After", server.retry_after)
            return self.end_headers()

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=scans))
    server.url = f"http://127.0.0.1:{server.server_port}"
    server.asked, server.answers, server.retry_after = [], {}, "0"
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def test_a_web_folder_is_walked_and_only_what_is_gone_is_pruned(web, scans, texts):
    (scans / "reel ø").mkdir()
    (scans / "46.png").rename(scans / "reel ø" / "a&b 1.png")
    found = {"25.png": "25", "380.png": "380", "reel ø/a&b 1.png": "46"}
    assert texts(web.url) == found
    (scans / "380.png").unlink()
    links = '<a href="?C=N">sort</a> <a href="../">up</a> <a href="./25.png">25</a>'
    (scans / "index.html").write_text(links)
    del found["380.png"]
    assert texts(f"{web.url}/", prune=True) == found


def test_a_signed_bundle_is_a_bundle_and_its_signature_is_kept_nowhere(web, scans, texts, out):
    shutil.make_archive(scans / "box", "zip", scans, "25.png")
    assert texts(f"{web.url}/box.zip?Signature={SECRET}") == {"box.zip/25.png": "25"}
    status = read_archive(f"{web.url}/box.zip?Signature=later", out, workers=0)
    assert status["last_run"]["pages_skipped"] == 1
    assert SECRET not in json.dumps(status) and SECRET.encode() not in all_stored(out)


def test_files_that_only_a_query_tells_apart_get_names_of_their_own():
    first, signed, other = (
        file_name(f"http://127.0.0.1/get?{q}") for q in ("id=5", "id=5&sig=a", "id=6")
    )
    assert first == signed != other


def manifest(version, url, names):
    """Each image's own address is a preview that is not there."""
    if version == 2:
        profile = "http://iiif.io/api/image/2/level0.json"
        images = [
            {"@id": f"{url}/small", "service": {"@id": f"{url}/{n}", "profile": profile}}
            for n in names
        ]
        canvases = [
            {"@id": f"c{n}", "images": [{"resource": i}]}
            for n, i in zip(names, images, strict=True)
        ]
        return {"@type": "sc:Manifest", "sequences": [{"canvases": canvases}]}
    images = [
        {"id": f"{url}/small", "service": [{"id": f"{url}/{n}", "type": "ImageService3"}]}
        for n in names
    ]
    canvases = [
        {"id": f"c{n}", "items": [{"items": [{"body": i}]}]}
        for n, i in zip(names, images, strict=True)
    ]
    return {"type": "Manifest", "items": canvases}


@pytest.fixture
def iiif(web, scans, monkeypatch):
    monkeypatch.setattr(polite, "_WAITS", (0, 0))

    def serve(version, names=("25", "380", "46")):
        for name in ("25", "380", "46"):
            (home := scans / name / "full" / {2: "full", 3: "max"}[version] / "0").mkdir(
                parents=True
            )
            shutil.copy(scans / f"{name}.png", home / "default.jpg")
        (scans / "manifest.json").write_text(json.dumps(manifest(version, web.url, names)))
        return f"{web.url}/manifest.json"

    return serve


@pytest.mark.parametrize("version", [2, 3])
def test_a_manifest_is_read_at_its_rate_and_only_once(iiif, web, texts, out, version):
    url, started = iiif(version), time.monotonic()
    found = texts(url, input_options={"rate": 20})
    assert found == {"c25": "25", "c380": "380", "c46": "46"}
    assert len(web.asked) == 4 and web.asked[-1][1] - started >= 3 / 20
    assert texts(None) == found and len(web.asked) == 5
    assert Scans(folder := ResultFolder(out)).page(Ledger(folder).entry(0)).min() < 100


def test_a_busy_image_server_is_waited_for_and_a_missing_image_fails_alone(iiif, web, texts):
    web.answers[busy := "/380/full/max/0/default.jpg"], web.retry_after = [429], "1"
    found = texts(iiif(3, ("25", "380", "lost")), input_options={"rate": 100})
    assert found["c380"] == "380" and found["clost"].startswith("cannot open: not found")
    ((first, second),) = pairwise(at for path, at in web.asked if path == busy)
    assert second - first >= 1


def test_an_image_server_that_keeps_failing_is_left_in_peace(iiif, web, texts):
    web.answers = {f"/{number}/full/max/0/default.jpg": [503] * 9 for number in range(20)}
    with pytest.raises(OSError, match="keeps failing"):
        texts(iiif(3, range(20)), input_options={"rate": 100})
    assert len(web.asked) == 1 + 3 * 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [('{"type": "Collection"}', "name one of its"), ("[1]", "not a IIIF"), ("{", "not a IIIF")],
)
def test_other_json_is_refused(tmp_path, content, cause):
    (tmp_path / "some.json").write_text(content)
    with pytest.raises(InputError, match=f"some.json: .*{cause}"):
        Archive(tmp_path / "some.json")


def test_a_manifest_cannot_name_a_file_of_this_machine(scans):
    canvas = {"id": "c", "items": [{"items": [{"body": {"id": (scans / "25.png").as_uri()}}]}]}
    (scans / "m.json").write_text(json.dumps({"type": "Manifest", "items": [canvas]}))
    assert [item.error for item in Archive(scans / "m.json")] == ["the canvas has no web image"]
