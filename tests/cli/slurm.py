"""A real one-node SLURM on the loopback address, with its own key, ports and folders."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from harness import ENVIRONMENT, IS_MPICH, wait_until

PATH = os.environ["PATH"] + ":/usr/sbin"
HOST = socket.gethostname().split(".")[0]
SRUN = "srun --mpi=pmi2" if IS_MPICH else "srun --mpi=pmix"


def obstacle():
    """Why SLURM cannot be started here, or None."""
    for name in ("munged", "slurmctld", "slurmd", "sbatch"):
        if not shutil.which(name, path=PATH):
            return f"there is no {name}: install slurmctld, slurmd, slurm-client and munge"
    if os.geteuid() != 0:
        return "its daemons need root"
    try:
        # The daemons listen on the address of the host's name, which must not be a public one.
        if socket.gethostbyname(socket.gethostname()).startswith("127."):
            return None
    except OSError:
        pass
    return "the host's name does not resolve to a loopback address"


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return a.getsockname()[1], b.getsockname()[1]


class Cluster:
    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="slurm"))
        self.folder.chmod(0o755)  # munged refuses a private folder
        self.env = {**ENVIRONMENT, "PATH": PATH, "SLURM_CONF": str(self.folder / "slurm.conf")}
        self.daemons = []

    def configure(self):
        controller, node = free_ports()
        settings = {
            "ClusterName": "test",
            "SlurmUser": "root",
            "SlurmctldHost": HOST,
            "SlurmctldPort": controller,
            "SlurmdPort": node,
            "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
            "AuthInfo": f"socket={self.folder}/munge",
            "StateSaveLocation": self.folder,
            "SlurmdSpoolDir": self.folder,
            "TmpFS": self.folder,
            "SlurmctldPidFile": self.folder / "slurmctld.pid",
            "SlurmdPidFile": self.folder / "slurmd.pid",
            "ProctrackType": "proctrack/linuxproc",
            "SelectType": "select/cons_tres",
            "SelectTypeParameters": "CR_CPU",
            "SchedulerParameters": "batch_sched_delay=0,sched_interval=1",
            "MailProg": "/bin/true",
            "KillWait": 5,
            "KillOnBadExit": 1,
            # Four CPUs, whatever the machine has.
            "SlurmdParameters": "config_overrides",
            "NodeName": f"{HOST} CPUs=4",
            "PartitionName": "test Nodes=ALL Default=YES",
        }
        lines = [f"{name}={value}\n" for name, value in settings.items()]
        (self.folder / "slurm.conf").write_text("".join(lines))

    def launch(self, *words):
        with open(self.folder / f"{words[0]}.log", "w") as log:
            self.daemons.append(subprocess.Popen(words, env=self.env, stdout=log, stderr=log))

    def start(self):
        self.configure()
        key = self.folder / "key"
        key.write_bytes(os.urandom(128))
        key.chmod(0o600)
        files = [f"--{name}-file={self.folder / name}" for name in ("key", "pid", "seed")]
        self.launch("munged", "--foreground", f"--socket={self.folder}/munge", *files)
        wait_until((self.folder / "munge").exists, timeout=30)
        self.launch("slurmctld", "-D", "-c")
        self.launch("slurmd", "-D", "-c")
        wait_until(lambda: self.call("sinfo", "-h", "-o", "%t", check=False) == "idle", timeout=60)

    def stop(self):
        try:
            if len(self.daemons) == 3:
                self.call("scancel", "--partition=test", check=False)
                self.drain()
        finally:
            for daemon in reversed(self.daemons):
                daemon.terminate()
                daemon.wait()
            shutil.rmtree(self.folder)

    def call(self, *words, check=True, env=None, **options):
        done = subprocess.run(
            list(map(str, words)),
            env={**self.env, **(env or {})},
            capture_output=True,
            text=True,
            **options,
        )
        assert not check or done.returncode == 0, done.stderr
        return done.stdout.strip()

    def job(self, job):
        """The fields of `scontrol show job`."""
        words = self.call("scontrol", "show", "job", job).split()
        return dict(word.split("=", 1) for word in words if "=" in word)

    def drain(self, timeout=120):
        """Waits until the queue is empty. A requeued job is spared its two minutes' rest."""

        def empty():
            lines = self.call("squeue", "-h", "-r", "-o", "%i %r", check=False).splitlines()
            for line in lines:
                if line.endswith(" BeginTime"):
                    # For a moment, the kill of the last run's step would hit the new one.
                    time.sleep(4)
                    job = f"JobId={line.split()[0]}"
                    self.call("scontrol", "update", job, "StartTime=now", check=False)
            return not lines

        wait_until(empty, timeout, pause=0.3)
