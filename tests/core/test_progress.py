from indexmill.core.progress import ProgressLines


def test_a_resumed_step_says_its_time_left_from_its_own_speed(caplog):
    caplog.set_level("INFO", "indexmill")
    report = ProgressLines(iter([0, 1, 6, 11, 16, 31]).__next__)
    for done in (40, 45, 50, 55, 100):
        report("calculate", done, 100)
    assert caplog.messages == ["calculate: 50% done, 0:00:50 left."]


def test_a_step_that_is_all_but_over_says_nothing(caplog):
    caplog.set_level("INFO", "indexmill")
    report = ProgressLines(iter([0, 20, 20.1]).__next__)
    for done in (0, 1):
        report("write files", done, 2)
    assert caplog.messages == []
