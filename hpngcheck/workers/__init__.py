"""Spreads tasks over the processes of this machine or of a cluster."""

from hpngcheck.workers.errand import HALTED, Errand, Task, one_thread
from hpngcheck.workers.pool import ALONE_SECONDS, Pool

__all__ = ["ALONE_SECONDS", "HALTED", "Errand", "Pool", "Task", "one_thread"]
