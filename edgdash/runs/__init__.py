"""Stored runs, their queue, and the jobs that work it off.

A study's way from a page to its plan reads downwards:

    a page          RunStore.submit queues the study; web/background starts a process
    supervisor.py   takes the next run, starts a job, and holds it to its limits
    jobs.py         calls solve, and hands the plan to documents.py
    store.py        keeps it, for any page to read
"""
