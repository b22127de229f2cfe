"""Waiting for a condition, in place of sleeping."""

import time

# Long enough for a loaded machine; a passing test never waits it out.
DEADLINE = 30


def wait_for(condition, what="the condition", timeout=DEADLINE, interval=0.05):
    """Calls condition() until it returns something true, and returns that.

    An AssertionError (a failed command is one) or a LookupError means "not yet". The last of
    them is shown if the time runs out.
    """
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    while True:
        expired = time.monotonic() > deadline
        try:
            last = condition()
            if last:
                return last
        except (AssertionError, LookupError) as error:
            last = error
        if expired:
            raise AssertionError(f"waited {timeout} s for {what}; last result: {last!r}")
        time.sleep(interval)
