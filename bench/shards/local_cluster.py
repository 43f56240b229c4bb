"""A Dask cluster on loopback whose workers differ in their environment."""

from logging import WARNING

from distributed import Nanny, Scheduler, SpecCluster


def local_cluster(environments: list[dict[str, str]]) -> SpecCluster:
    """One single-threaded worker process for each. None spills to disk, which would hide its memory."""
    loopback = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0")
    options = dict(loopback, nthreads=1, memory_limit=0, silence_logs=WARNING)
    workers = {
        str(number): dict(cls=Nanny, options=dict(options, env=env))
        for number, env in enumerate(environments)
    }
    scheduler = dict(cls=Scheduler, options=dict(loopback, port=0, dashboard=False))
    return SpecCluster(workers, scheduler, silence_logs=WARNING)
