"""An event loop in simulated time, which its owner moves on one callback at a time."""

import asyncio
import heapq
from collections import deque
from contextlib import suppress
from contextvars import copy_context
from itertools import count
from math import inf

# A poll that can find nothing new wakes this late, as it might on a busy computer. It saves most of the work.
IDLE_POLL_S = 0.65


class Call:
    __slots__ = ("arguments", "callback", "context")

    def __init__(self, callback, arguments, context):
        self.callback, self.arguments, self.context = callback, arguments, context or copy_context()

    def cancel(self):
        self.callback = None


class Loop(asyncio.AbstractEventLoop):
    """`time` is its clock, and `polls_s` are the intervals of the product's polls."""

    def __init__(self, time, polls_s, journal_s, thread_s):
        self.time = time
        self._polls_s, self._journal_s, self._thread_s = polls_s, journal_s, thread_s
        self._ready, self._timers, self._polls, self._tasks = deque(), [], [], []
        self._order = count()
        self._alert_until = -inf

    def step(self):
        """Run one callback, if one is due."""
        timers, ready, now = self._timers, self._ready, self.time()
        while timers and timers[0][0] <= now:
            ready.append(heapq.heappop(timers)[2])
        while ready:
            call = ready.popleft()
            if callback := call.callback:
                call.callback = None
                call.context.run(callback, *call.arguments)
                return True
        return False

    @property
    def idle_s(self):
        return self._timers[0][0] - self.time() if self._timers else inf

    def stir(self):
        """Something has changed, so each poll comes within its own interval."""
        polls, self._polls = self._polls, []
        self._alert_until = self.time() + min(self._polls_s)
        for interval_s, call in polls:
            if call.callback:
                self._at(interval_s, call)

    def unwind(self):
        """Run every task out, so that none is left for the garbage collector to finish in a later history."""
        while tasks := [task for task in self._tasks if not task.done()]:
            for task in tasks:
                task.cancel()
            # The program is dead already, so a callback that trips over a cancelled write shows nothing.
            with suppress(asyncio.CancelledError):
                while self.step():
                    pass

    def call_soon(self, callback, *arguments, context=None):
        self._ready.append(call := Call(callback, arguments, context))
        return call

    def call_later(self, delay, callback, *arguments, context=None):
        call = Call(callback, arguments, context)
        if delay in self._polls_s and self.time() > self._alert_until:
            self._polls.append((delay, call))
            delay = IDLE_POLL_S
        return self._at(delay, call)

    def call_at(self, when, callback, *arguments, context=None):
        return self.call_later(when - self.time(), callback, *arguments, context=context)

    def _at(self, delay_s, call):
        heapq.heappush(self._timers, (self.time() + max(delay_s, 1e-6), next(self._order), call))
        return call

    def run_in_executor(self, executor, job, *arguments):
        """Like a thread, the job runs even if its caller is cancelled, and is heard of only afterwards."""
        future = self.create_future()

        def tell(settle, outcome):
            if not future.done():
                settle(outcome)

        def work():
            try:
                self.call_soon(tell, future.set_result, job(*arguments))
            except Exception as error:
                self.call_soon(tell, future.set_exception, error)

        self._at(self._journal_s if executor else self._thread_s, Call(work, (), None))
        return future

    def create_future(self):
        return asyncio.Future(loop=self)

    def create_task(self, coroutine, **options):
        self._tasks.append(task := asyncio.Task(coroutine, loop=self, **options))
        return task

    def get_debug(self):
        return False

    def is_running(self):
        return True

    def is_closed(self):
        return False

    def call_exception_handler(self, context):
        """Called by the garbage collector, at no fixed moment. `failures` tells the same."""

    def failures(self):
        ended = [task for task in self._tasks if task.done() and not task.cancelled()]
        return [task.exception() for task in ended if task.exception()]
