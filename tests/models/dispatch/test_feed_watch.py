from sirenflow.models.core.events import Tick
from sirenflow.models.core.records.dispatch import Notice
from sirenflow.models.core.records.live import FeedAge
from sirenflow.models.dispatch.feed_watch import FeedWatch, Heard

QUIET_S = {"traffic": 300.0, "weather": 300.0}


def test_each_silence_raises_one_notice_even_across_a_restart():
    watch, out = FeedWatch(QUIET_S), []
    for now in range(0, 2_000, 10):
        if now in (100, 1_000):
            watch.handle(Heard("traffic", 4, ago_s=20.0), now)
        out += watch.handle(Tick(), now)
        saved, watch = watch.snapshot(), FeedWatch(QUIET_S)
        watch.restore(saved)
    assert [item.time for item in out if isinstance(item, Notice)] == [390, 1_290]
    rows = [item for item in out if isinstance(item, FeedAge)]
    assert rows[0] == FeedAge(100, "traffic", 20.0, 4, False)
    assert sum(row.messages for row in rows) == 8 and {row.feed for row in rows} == {"traffic"}
