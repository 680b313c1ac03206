"""Local processes and a Dask cluster give what one process gives."""

import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from functools import partial

import pytest

from temporal_algebra import (
    Budget,
    BudgetExceeded,
    Custom,
    InputError,
    ModelWarning,
    TreeBuilder,
    Unsupported,
    simulate,
    sweep,
)
from temporal_algebra.budget import Meter, progress_listener
from temporal_algebra.errors import warn
from temporal_algebra.studies.workers import run_tasks

COOLING = "examples/cooling.dft"
VARIED = {"Pump": "log(1e-5,1e-3,8)", "Switch": "lognormal(5e-5,3)"}
LOOPBACK = "127.0.0.1"
# Dask's own worker, told its address so that it opens no socket to find it out.
WORKER = f"""
import distributed.cli.dask_worker, distributed.worker
distributed.worker.get_ip = lambda *_: "{LOOPBACK}"
distributed.cli.dask_worker.main()
"""


def test_jobs_do_not_change_a_simulation_that_stops_at_a_precision():
    builder = TreeBuilder()
    own = Custom(cdf=lambda t: t / (1 + t), pdf=lambda t: 1 / (1 + t) ** 2)
    tree = builder.build(builder.pand("T", builder.event("A", own), builder.event("B", own)))
    run = partial(simulate, tree, 1, precision=0.007, seed=3)
    alone = run()
    assert alone.runs > 300_000
    assert run(jobs=2) == alone


def test_jobs_do_not_change_a_sweep(cli):
    command = ["sweep", COOLING, "-t", 1000, "--samples", 200, "-o", "-"]
    command += [f"--vary={name}={values}" for name, values in VARIED.items()]
    alone = cli(*command).out
    assert alone.count("\n") == 1601
    assert cli(*command, "--jobs", 2).out == alone


def test_results_warnings_and_errors_arrive_in_order():
    def task(number):
        time.sleep(0.2 * (number == 0))
        if number == 2:
            warn("mind two")
        if number == 30:
            raise Unsupported("not thirty")
        return number

    found = []
    with pytest.warns(ModelWarning, match="mind two"), pytest.raises(Unsupported, match="thirty"):
        for result in run_tasks(task, range(10**9), jobs=2, alike=True, meter=Meter()):
            found.append(result)
    assert found == list(range(30))


def test_a_dead_process_is_reported():
    with pytest.raises(BudgetExceeded, match="a worker process died"):
        list(run_tasks(os._exit, [1], jobs=2, meter=Meter()))


def test_the_time_limit_ends_busy_workers():
    with pytest.raises(BudgetExceeded, match="time limit"):
        list(run_tasks(time.sleep, [600], jobs=2, meter=Meter(Budget(timeout=0.3))))


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ({"jobs": 0}, "1 or more"),
        ({"jobs": 2, "scheduler": " "}, "not both"),
        ({"scheduler": " "}, "empty"),
    ],
)
def test_bad_ways_to_share_are_refused(where, cause):
    with pytest.raises(InputError, match=cause):
        simulate(COOLING, 1, **where)


def test_what_cannot_be_sent_is_refused():
    with pytest.raises(Unsupported, match="cannot be sent"):
        list(run_tasks(partial(print, threading.Lock()), [1], jobs=2, meter=Meter()))


def test_without_dask_the_extra_is_named(cli, monkeypatch, deaf_address):
    monkeypatch.setitem(sys.modules, "distributed", None)
    run = cli("simulate", COOLING, "-t", 1, "--scheduler", deaf_address)
    assert run.status == 2
    assert "temporal-algebra[cluster]" in run.err


@pytest.fixture
def deaf_address():
    """A port that is ours, and on which nothing listens."""
    with socket.socket() as held:
        held.bind((LOOPBACK, 0))
        yield f"tcp://{LOOPBACK}:{held.getsockname()[1]}"


def test_an_absent_scheduler_is_reported(cli, deaf_address):
    pytest.importorskip("distributed")
    run = cli("simulate", COOLING, "-t", 1, "--scheduler", deaf_address, "--timeout", 0.3)
    assert run.status == 2
    assert run.err.startswith("error: no Dask scheduler answers")


@contextmanager
def local_cluster(workers, folder):
    """A scheduler in this process, and workers in their own that nobody restarts."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0,
        host=LOOPBACK,
        protocol="tcp://",
        scheduler_port=0,
        dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        command = [sys.executable, "-c", WORKER, cluster.scheduler_address]
        command += ["--no-nanny", "--nthreads=2", f"--host={LOOPBACK}", "--no-dashboard"]
        command += [f"--dashboard-address={LOOPBACK}:0", f"--local-directory={folder}"]
        started = [
            subprocess.Popen([*command, f"--name=w{i}"], stderr=subprocess.DEVNULL)
            for i in range(workers)
        ]
        try:
            if workers:
                cluster.wait_for_workers(workers, timeout=120)
            yield cluster, {f"w{i}": process for i, process in enumerate(started)}
        finally:
            for process in started:
                process.kill()
                process.wait()


@contextmanager
def on_progress(listener, monkeypatch):
    monkeypatch.setattr("temporal_algebra.budget._SECONDS_BETWEEN_REPORTS", 0)
    token = progress_listener.set(listener)
    try:
        yield
    finally:
        progress_listener.reset(token)


def test_a_cluster_that_loses_a_worker_gives_the_same_results(cli, papers, tmp_path, monkeypatch):
    run = partial(simulate, COOLING, [500, 5000], runs=2_000_000, seed=7)
    models = [papers / "te1.dft", papers / "missing.dft", papers / "te2.dft"]
    lost = []
    with local_cluster(2, tmp_path) as (cluster, processes):
        address = cluster.scheduler_address

        def kill_a_busy_worker(progress):
            busy = [w.name for w in list(cluster.scheduler.workers.values()) if w.processing]
            if busy and not lost and not progress.endswith(": 0"):
                processes[busy[0]].kill()
                lost.append(busy[0])

        with on_progress(kill_a_busy_worker, monkeypatch):
            simulated = run(scheduler=address)
        assert len(lost) == len(cluster.scheduler.workers) == 1
        swept = sweep(COOLING, 1000, VARIED, samples=100, scheduler=address)
        many = cli("quantify", *models, "-t", 1, "--scheduler", address)
    assert simulated == run()
    assert swept.to_csv() == sweep(COOLING, 1000, VARIED, samples=100).to_csv()
    alone = cli("quantify", *models, "-t", 1)
    assert (many.status, many.out) == (2, alone.out)


def test_a_cluster_without_workers_is_waited_for_until_the_time_limit(tmp_path):
    with (
        local_cluster(0, tmp_path) as (cluster, _),
        pytest.raises(BudgetExceeded, match="waiting for the cluster's workers"),
    ):
        simulate(COOLING, 1, scheduler=cluster.scheduler_address, budget=Budget(timeout=2))


def test_a_lost_scheduler_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr("temporal_algebra.studies.workers._SECONDS_TO_CONNECT", 3)
    with (
        local_cluster(0, tmp_path) as (cluster, _),
        on_progress(lambda _: cluster.close(), monkeypatch),
        pytest.raises(InputError, match="was lost"),
    ):
        simulate(COOLING, 1, scheduler=cluster.scheduler_address, budget=Budget(timeout=60))
