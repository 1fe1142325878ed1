"""S3, as a moto server that can be told to fail."""

import json
import logging
import threading
import uuid

import fsspec
import pyarrow.parquet as pq
import pytest
from moto.core import DEFAULT_ACCOUNT_ID
from moto.s3.models import s3_backends
from moto.server import DomainDispatcherApplication, create_backend_app
from PIL import Image
from s3fs import S3FileSystem
from typer.testing import CliRunner
from werkzeug.serving import make_server

from tallyhand.jobs import InputError, evolve_templates, read_archive, result_status
from tallyhand.jobs.cli.app import app as command
from tallyhand.jobs.results import ResultFolder, hold

SECRET = "s3cret-of-the-archive"


@pytest.fixture
def s3(monkeypatch):
    """With `bucket`, a URL; the `requests`; and `failing`, each a method and part of a path."""
    moto, failing = DomainDispatcherApplication(create_backend_app), set()

    requests = []

    def app(environ, respond):
        requests.append(environ)
        if any(environ["REQUEST_METHOD"] == m and p in environ["PATH_INFO"] for m, p in failing):
            environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
            respond("503 Slow Down", [("Content-Length", "0")])
            return []
        return moto(environ, respond)

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, app, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    for name, value in {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.port}",
        "AWS_ACCESS_KEY_ID": "archivist",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_MAX_ATTEMPTS": "1",
        "NO_PROXY": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(S3FileSystem, "retries", 1)
    S3FileSystem.clear_instance_cache()
    system = fsspec.filesystem("s3")
    system.mkdir(name := uuid.uuid4().hex)
    system.bucket, system.failing = f"s3://{name}", failing
    system.requests = requests
    yield system
    server.shutdown()


def texts(s3):
    s3.invalidate_cache()
    rows = pq.read_table(f"{s3.bucket[5:]}/out/readings", filesystem=s3).to_pylist()
    return sorted((row["source"], row["text"]) for row in rows)


def test_a_long_listing_is_read_on_a_cluster_and_no_secret_is_kept(s3, scans, tallyhand):
    for number in range(1050):
        s3_backends[DEFAULT_ACCOUNT_ID]["aws"].put_object(s3.bucket[5:], f"in/{number:04}.xml", b"")
    s3.put(f"{scans}/", f"{s3.bucket}/in/", recursive=True)
    done = tallyhand("read", f"{s3.bucket}/in", "--out", f"{s3.bucket}/out", "--workers", 1)
    assert done.returncode == 0 and "ignored 1,050" in done.stdout, done.stderr
    assert texts(s3) == [("25.png", "25"), ("380.png", "380"), ("46.png", "46")]
    assert read_archive(f"{s3.bucket}/in", f"{s3.bucket}/out")["last_run"]["pages_read"] == 0
    stored = b"".join(s3.cat(f"{s3.bucket}/out", recursive=True, on_error="omit").values())
    assert b"format_version" in stored and SECRET.encode() not in stored
    assert SECRET not in done.stdout + done.stderr


def test_requests_that_fail_for_a_while_lose_nothing(s3, scans):
    s3.put(f"{scans}/", f"{s3.bucket}/in/", recursive=True)

    def read(**options):
        return read_archive(f"{s3.bucket}/in", f"{s3.bucket}/out", workers=0, **options)

    s3.failing.add(("PUT", "/pages/"))
    with pytest.raises(OSError):
        read()
    assert result_status(f"{s3.bucket}/out")["last_run"]["outcome"] == "failed"
    s3.failing.symmetric_difference_update({("PUT", "/pages/"), ("GET", "46.png")})
    assert read()["problems"][0]["error"].startswith("cannot open: ")
    s3.failing.clear()
    assert read()["last_run"]["pages_read"] == 1
    s3.failing.add(("GET", "46.png"))
    assert read(reader="network")["last_run"]["files_unreachable"] == 1
    assert texts(s3) == [("25.png", "25"), ("380.png", "380"), ("46.png", "46")]


def test_one_run_at_a_time_and_a_dead_runs_lease_lapses(s3, scans):
    read_archive(scans, out := f"{s3.bucket}/out", workers=0)
    with hold(folder := ResultFolder(out)):
        with pytest.raises(InputError, match="another run is writing here"):
            read_archive(scans, out, workers=0)
        lease = folder.read_json("_leases", folder.names("_leases")[0])
    folder.write_json(lease | {"processes": "elsewhere", "renewed": 0}, "_leases", "dead.json")
    assert read_archive(scans, out, workers=0)["last_run"]["outcome"] == "done"


def test_templates_are_evolved_into_a_bucket_and_read_from_it(
    s3, labelled, written, tmp_path, rows
):
    store = f"{s3.bucket}/templates.zarr"
    s3.call_s3("put_object", Bucket=s3.bucket[5:], Key="templates.zarr/")  # as a console makes it
    evolve_templates(labelled[1], store, per_class=1, generations=1, workers=0, progress=False)
    Image.fromarray(written("7")).save(tmp_path / "7.png")
    read_archive(tmp_path / "7.png", tmp_path / "out", reader="templates", model=store, workers=0)
    assert rows(tmp_path / "out")[0]["text"] == "7"


def test_a_password_in_an_address_is_not_repeated(tmp_path):
    with pytest.raises(InputError) as refusal:
        read_archive(f"memory://me:{SECRET}@host/scans?signature={SECRET}", tmp_path / "out")
    assert "host/scans" in str(refusal.value) and SECRET not in str(refusal.value)


def test_keys_with_two_slashes_and_folders_made_in_a_console(s3, scans):
    for key in ("in/", "out/", "in/a//25.png", "in//46.png", "in/a"):
        content = b"" if key.endswith("/") else (scans / "380.png").read_bytes()
        s3.call_s3("put_object", Bucket=s3.bucket[5:], Key=key, Body=content)
    read_archive(f"{s3.bucket}/in", f"{s3.bucket}/out", workers=0, reader="network")
    assert texts(s3) == [("/46.png", "380"), ("a", "380"), ("a//25.png", "380")]


def test_a_public_bucket_is_read_unsigned_and_the_results_go_with_their_own_key(s3, scans):
    s3.call_s3("put_bucket_acl", Bucket=s3.bucket[5:], ACL="public-read")
    s3.put(f"{scans}/", f"{s3.bucket}/in/", recursive=True, ACL="public-read")
    s3.requests.clear()
    out = "--out", f"{s3.bucket}/out", "--out-option", "key=writer", "--out-option", "secret=12"
    options = "--anonymous", "--workers", "0", "--reader", "network", "--segments"
    done = CliRunner().invoke(command, ["read", f"{s3.bucket}/in", *out, *options])
    assert done.exit_code == 0, done.output
    assert CliRunner().invoke(command, ["read", *out, "--max-error", "0.1"]).exit_code == 0
    for request in s3.requests:
        is_input = "/in" in request["PATH_INFO"] or "prefix=in" in request["QUERY_STRING"]
        signed = request.get("HTTP_AUTHORIZATION", "")
        assert not signed if is_input else "writer" in signed
    assert any("delete" in request["QUERY_STRING"] for request in s3.requests)  # in batches
    assert len(pq.read_table(f"{s3.bucket[5:]}/out/segments", filesystem=s3)) == 7
    assert json.loads(s3.cat(f"{s3.bucket}/out/settings.json"))["input_options"] == {"anon": True}
