import pytest

from benchmarks.accidents import ACCIDENTS, Scene, missed_in


@pytest.mark.filterwarnings("ignore::indexmill.IndexmillWarning")
@pytest.mark.parametrize("family", ACCIDENTS)
def test_each_kind_of_accident_stops_the_run_or_leaves_the_level_alone(family, tmp_path):
    scene = Scene(family, tmp_path)
    assert scene.levels.index.max().month == 3
    assert scene.false_alarms == []
    assert missed_in(scene, family, seed=0) == []
