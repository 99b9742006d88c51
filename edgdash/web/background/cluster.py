"""The same background callback on Celery workers. A task only says that the queue has work."""

from typing import Any

from celery import Celery
from dash import CeleryManager

from edgdash.runs import supervisor
from edgdash.runs.store import RunStore

TASK_KEPT_S = 5  # the watchdog repeats the call for as long as a run waits
RESULT_KEPT_S = 3600


class ClusterManager(CeleryManager):
    def __init__(self, store: RunStore) -> None:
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

        @celery.task(name="edgdash.work", shared=False)
        def work() -> None:
            supervisor.work(store)

        self._work = work

    def send_work(self) -> None:
        if not self.handle.backend.client.llen(self.handle.conf.task_default_queue):
            self._work.apply_async(expires=TASK_KEPT_S)

    def check(self) -> None:
        """Raises unless Redis and at least one worker answer."""
        self.handle.backend.client.ping()
        if not self.handle.control.ping(timeout=2, limit=1):
            raise ConnectionError("no worker answers")

    def terminate_job(self, job: Any) -> None:
        """Dash would kill the pool's process, and with it whichever run that is serving."""

    def call_job_fn(self, key: str, job_fn: Any, args: Any, context: Any) -> Any:
        self.handle.backend.client.ping()  # fails at once, where Celery would keep trying
        return super().call_job_fn(key, job_fn, args, {})  # the context holds the user's cookies

    def serve(self, jobs: int) -> None:
        quiet = ["--without-gossip", "--without-mingle", "--loglevel", "warning"]
        self.handle.worker_main(["--quiet", "worker", "--concurrency", str(jobs), *quiet])
