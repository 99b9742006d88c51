"""Dash's two background-callback managers, changed so that they never kill a job.

Dash has no option for that, nor for how a job's process starts. So this file, and no other,
overrides methods that Dash does not document: `terminate_job`, `job_running` and `call_job_fn`.
pyproject.toml caps Dash for this reason; run tests/web/test_managers.py before raising the cap.
"""

import os
import secrets
import signal
from functools import partial
from pathlib import Path
from typing import Any

import diskcache
import psutil
from dash import CeleryManager, DiskcacheManager

from edgdash.errors import InputError
from edgdash.runs import lifetime, processes, supervisor
from edgdash.runs.store import RunStore

TASK_KEPT_S = 5  # the watchdog repeats the call for as long as a run waits
RESULT_KEPT_S = 3600
NO_PROGRESS = "unused"  # where Dash would keep a callback's progress; ours is in the run store


class LocalManager(DiskcacheManager):
    """Dash kills a job whose callback fires again. Here a job ends only by the store's flag."""

    send_work = None  # the watchdog starts it on this machine

    def __init__(self, folder: Path, start_method: str = "fork") -> None:
        self._start_method = start_method
        folder.mkdir(mode=0o700, exist_ok=True)  # diskcache unpickles whatever it finds there
        self._cache = diskcache.Cache(str(folder), timeout=5)
        super().__init__(self._cache)
        self._cache.close()

    def check(self) -> None:
        """Raises unless a job could be launched."""
        try:
            self._cache.set("checked", secrets.token_hex(4))
        finally:
            self._cache.close()

    def terminate_job(self, job: Any) -> None:
        pass

    def job_running(self, job: Any) -> bool:
        try:
            return bool(super().job_running(job))
        except psutil.NoSuchProcess:
            return False

    def call_job_fn(self, key: str, job_fn: Any, args: Any, context: Any) -> Any:
        def launch() -> None:
            job_fn(key, NO_PROGRESS, args, context, expire=RESULT_KEPT_S)
            self._cache.close()

        self._cache.close()  # an SQLite connection must not cross a fork
        if self._start_method == "spawn":  # the callback only supervises, so a thread will do
            lifetime.in_thread(launch)
            return os.getpid()
        pid = processes.fork(launch)  # a plain child, which a worker that exits does not wait for
        processes.reap_later(partial(os.waitpid, pid, 0))
        return pid


class ClusterManager(CeleryManager):
    """The same callback on Celery workers. A task only says that the queue has work."""

    def __init__(self, store: RunStore) -> None:
        try:
            from celery import Celery
        except ImportError:
            raise InputError("Celery needs an extra: pip install 'edgdash[cluster]'.") from None

        url = store.settings.redis_url
        celery = Celery("edgdash", broker=url, backend=url, set_as_current=False)
        short = {"socket_timeout": 3, "socket_connect_timeout": 3}
        celery.conf.update(
            worker_prefetch_multiplier=1,
            worker_hijack_root_logger=False,
            worker_redirect_stdouts=False,
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            broker_transport_options=short,
            task_publish_retry=False,  # a page must not hang on a broker that is down
            task_ignore_result=True,
            result_expires=RESULT_KEPT_S,
            **{f"redis_{name}": seconds for name, seconds in short.items()},
        )
        super().__init__(celery)
        self._celery, self._start_method = celery, store.settings.start_method

        @celery.task(name="edgdash.work", shared=False)
        def work() -> None:
            supervisor.work(store)

        self._work = work

    def send_work(self) -> None:
        if not self._celery.backend.client.llen(self._celery.conf.task_default_queue):
            self._work.apply_async(expires=TASK_KEPT_S)

    def check(self) -> None:
        """Raises unless Redis and at least one worker answer."""
        self._celery.backend.client.ping()
        if not self._celery.control.ping(timeout=2, limit=1):
            raise ConnectionError("no worker answers")

    def terminate_job(self, job: Any) -> None:
        """Dash would kill the pool's process, and with it whichever run that is serving."""

    def call_job_fn(self, key: str, job_fn: Any, args: Any, context: Any) -> Any:
        self._celery.backend.client.ping()  # fails at once, where Celery would keep trying
        return super().call_job_fn(key, job_fn, args, {})  # the context holds the user's cookies

    def serve(self, jobs: int) -> None:
        from celery import signals

        def stop_as_on_sigterm(**_: Any) -> None:
            """Celery would restart on SIGHUP, or die at once."""
            for each in stop_signals:
                signal.signal(each, signal.getsignal(signal.SIGTERM))

        stop_signals = lifetime.stop_signals()
        signals.worker_ready.connect(stop_as_on_sigterm, weak=False)
        # Celery waits for its tasks, which would go on until the queue is empty.
        signals.worker_shutting_down.connect(lambda **_: lifetime.announce_stop(), weak=False)
        pool = ["--pool", "prefork" if self._start_method == "fork" else "threads"]
        quiet = ["--without-gossip", "--without-mingle", "--loglevel", "warning"]
        self._celery.worker_main(["--quiet", "worker", "--concurrency", str(jobs), *pool, *quiet])
