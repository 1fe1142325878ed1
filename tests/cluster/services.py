"""A one-node SLURM, cron and an S3 server, each on loopback and each stopped afterwards."""

import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

PATIENCE = 900
HOST = "127.0.0.1"
S3_PORT = 8333
S3_ENVIRONMENT = {
    "AWS_ENDPOINT_URL": f"http://{HOST}:{S3_PORT}",
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy-secret",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}
_SLURM_CONF = """
ClusterName=tallyhand
SlurmctldHost=localhost({host})
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={home}/munge.socket
SlurmUser=root
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
ScronParameters=enable
SlurmdParameters=config_overrides
ReturnToService=2
MessageTimeout=60
KillWait=5
NodeName=localhost NodeAddr={host} CPUs=32 RealMemory=64000
PartitionName=night Nodes=localhost Default=YES State=UP
"""


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {PATIENCE} s for {what}")
        time.sleep(1)


def output(*call):
    return subprocess.run([*map(str, call)], check=True, stdout=subprocess.PIPE, text=True).stdout


@contextmanager
def _daemon(home, is_up, *call):
    if not shutil.which(call[0]):
        raise FileNotFoundError(f"{call[0]} is not on the PATH; see docs/clusters.md")
    log = home / f"{call[0]}.log"
    with log.open("w") as file:
        process = subprocess.Popen([*map(str, call)], stdout=file, stderr=file, cwd=home)
    try:
        wait_for(lambda: process.poll() is not None or is_up(), call[0])
        if process.poll() is not None:
            raise RuntimeError(f"{call[0]} would not start:\n{log.read_text()[-2000:]}")
        yield
    finally:
        process.kill()
        process.wait()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


@contextmanager
def slurm(home):
    for name in ("state", "spool"):
        (home / name).mkdir()
    (home / "slurm.conf").write_text(_SLURM_CONF.format(home=home, host=HOST))
    os.environ["SLURM_CONF"] = str(home / "slurm.conf")
    (key := home / "munge.key").touch(0o600)
    key.write_bytes(os.urandom(128))
    files = [f"--{name}-file={home}/munge.{name}" for name in ("key", "pid", "seed")]
    munge = "munged", "--foreground", f"--socket={home}/munge.socket", *files
    with ExitStack() as stack:
        stack.enter_context(_daemon(home, (home / "munge.socket").exists, *munge))
        stack.enter_context(_daemon(home, lambda: _listens(6817), "slurmctld", "-D"))
        stack.enter_context(
            _daemon(home, lambda: "idle\n" in output("sinfo", "-ho%T"), "slurmd", "-D")
        )
        try:
            yield
        finally:
            output("scancel", "--user=root")


@contextmanager
def cron(home, line):
    """With only this line: the machine's own jobs are hidden from it."""
    (nothing := home / "no-jobs").touch()
    output("mount", "--bind", nothing, "/etc/crontab")
    for folder in ("/etc/cron.d", "/var/spool/cron/crontabs", "/run"):
        output("mount", "-t", "tmpfs", "-o", "mode=755", "tmpfs", folder)
    (table := home / "crontab").write_text(
        f"PYTHONPATH={os.environ.get('PYTHONPATH') or '/none'}\n{line}\n"
    )
    output("crontab", table)
    with _daemon(home, Path("/run/crond.pid").exists, "cron", "-f"):
        yield


@contextmanager
def s3(home):
    """SeaweedFS, on which anybody may read the bucket `public`."""
    key = {"accessKey": "dummy", "secretKey": S3_ENVIRONMENT["AWS_SECRET_ACCESS_KEY"]}
    identities = [
        {"name": "archivist", "credentials": [key], "actions": ["Admin", "Read", "Write", "List"]},
        {"name": "anonymous", "actions": ["Read:public", "List:public"]},
    ]
    (home / "s3.json").write_text(json.dumps({"identities": identities}))
    os.environ.update(S3_ENVIRONMENT)
    where = f"-dir={home}", f"-ip={HOST}", f"-ip.bind={HOST}", f"-s3.port={S3_PORT}"
    room = "-master.volumeSizeLimitMB=8", "-volume.max=64"
    call = "weed", "server", "-s3", f"-s3.config={home}/s3.json", *where, *room
    with _daemon(home, lambda: _listens(S3_PORT), *call):
        yield
