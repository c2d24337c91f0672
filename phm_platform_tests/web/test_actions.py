from phm_platform.web import actions
from phm_platform.web.actions import Action, Queue
from phm_platform_tests.processes import wait_until


def test_work_that_keeps_killing_the_worker_is_given_up(phm, monkeypatch):
    monkeypatch.setattr(actions, "_PAUSE_S", 0)
    monkeypatch.setenv("PYTHONHASHSEED", "no Python starts with this")
    queue = Queue(phm.home)
    queue.add(Action("Add a file", "add_flights", state="applied"))
    queue.start()
    wait_until(lambda: any(action.outcome for action in queue.read("refused")), "the refusal")
    [action] = queue.read()
    assert "stopped unexpectedly 3 times" in action.outcome[0]
    assert action.outcome[1].startswith("It is stored")
