import io
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import lifetest as lt
from lifetest.core import jobs

DATA = lt.LifeData([5, 8, 21])


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def screen(monkeypatch):
    """Makes standard error a terminal, or another stream, on which a bar is due at once."""

    def attach(kind=Terminal):
        monkeypatch.setattr(sys, "stderr", kind())
        return sys.stderr

    monkeypatch.setattr(jobs, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(jobs, "_REDRAW_SECONDS", 0.01)
    monkeypatch.setenv("TERM", "xterm")
    return attach


def wait_for(stream, text, seconds):
    due = time.monotonic() + seconds
    while text not in stream.getvalue() and time.monotonic() < due:
        time.sleep(0.01)


def test_a_terminal_gets_one_bar_and_its_cursor_back_after_an_interrupt(screen):
    stream = screen()

    def inner(job):
        with jobs.progress_of("inner"):
            wait_for(stream, "inner", 0.1)

    with pytest.raises(KeyboardInterrupt), jobs.progress_of("[plans] scored", True, 2000) as meter:
        meter.advance(1200)
        wait_for(stream, "1,200 of 2,000", 20)
        inner(0)
        with ThreadPoolExecutor(1) as executor:
            list(jobs.run_jobs(inner, [0], executor))
        raise KeyboardInterrupt
    shown = stream.getvalue()
    assert "[plans] scored" in shown and "1,200 of 2,000" in shown and "inner" not in shown
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l") and sys.stderr is stream


@pytest.mark.parametrize(("kind", "option"), [(io.StringIO, True), (Terminal, False), (Terminal, max)])
def test_a_log_gets_nothing_nor_does_a_terminal_that_declined(screen, kind, option):
    stream = screen(kind)
    with jobs.progress_of("plans scored", option, 2) as meter:
        meter.advance()
        wait_for(stream, "plans", 0.1)
    assert not stream.getvalue()


def test_work_without_steps_shows_those_of_its_parts(screen):
    stream = screen()
    with jobs.progress_of("fitting"), jobs.progress_of("sampling", total=8) as meter:
        meter.advance(3)
        wait_for(stream, "3 of 8", 20)
    assert "sampling" in stream.getvalue() and "3 of 8" in stream.getvalue()


@pytest.mark.parametrize(
    ("step", "label", "work"),
    [
        ("analysis.mle.find_maximum", "maximising", lambda: lt.mle(DATA, "weibull")),
        ("reading.reader.load", "reading", lambda: lt.read(DATA.to_frame())),
        (
            "analysis.estimates.estimate._plain",
            "computing rate",
            lambda: lt.fit(DATA, "exponential")["rate"].mean(),
        ),
    ],
)
def test_slow_work_outside_a_fit_shows_a_bar(screen, monkeypatch, step, label, work):
    stream, (module, name) = screen(), f"lifetest.{step}".rsplit(".", 1)
    usual = getattr(sys.modules[module], name)
    monkeypatch.setattr(sys.modules[module], name, lambda *args: wait_for(stream, label, 5) or usual(*args))
    work()
    assert label in stream.getvalue()


def test_quick_work_draws_nothing(screen, monkeypatch):
    stream = screen()
    monkeypatch.setattr(jobs, "_QUIET_SECONDS", 60)
    with jobs.progress_of("plans scored") as meter:
        meter.advance()
    assert not stream.getvalue()


@pytest.mark.slow
def test_a_notebook_gets_a_bar_that_is_then_erased():
    manager = pytest.importorskip("jupyter_client.manager")
    kernel, client = manager.start_new_kernel()
    messages = []
    code = (
        "import time\nfrom lifetest.core.jobs import progress_of\n"
        "with progress_of('plans scored', True, 9) as meter:\n    meter.advance(4)\n    time.sleep(4)"
    )
    try:
        client.execute_interactive(code, output_hook=messages.append, timeout=120)
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    frames = [one["content"]["data"] for one in messages if one["msg_type"].endswith("display_data")]
    assert "4 of 9" in frames[0]["text/html"] and frames[-1] == {"text/plain": ""}
    assert not [one for one in messages if one["msg_type"] in ("stream", "error")]
