"""One vehicle's day, in small numbers for moments."""

from app.core.shift import BreakWindow, Segment, Shift

COFFEE = BreakWindow(100, 120, 10, is_at_depot=False)
LUNCH = BreakWindow(200, 210, 30, is_at_depot=True)
DAY = Shift.of(0, 400, [COFFEE, LUNCH])


def test_only_a_break_at_the_depot_cuts_the_day():
    assert DAY.segments == (Segment(0, 210, (COFFEE,)), Segment(240, 400, ()))
    assert ([segment.working_s for segment in DAY.segments], DAY.working_s) == ([200, 160], 360)


def test_a_crew_that_leaves_late_needs_no_break_that_it_could_have_had():
    assert DAY.remaining(105) == Shift(105, 400, (COFFEE, LUNCH))
    assert DAY.remaining(110) == Shift(110, 400, (LUNCH,))
    assert DAY.remaining(215) == Shift(230, 400)
    assert DAY.remaining(500).working_s == 0


def test_a_crew_that_is_home_early_needs_no_break_that_it_can_still_start():
    assert DAY.until(210) == Shift(0, 210, (COFFEE,))
    assert DAY.until(220).working_s == 200
    assert DAY.until(-5) == Shift(0, 0)


def test_a_crew_that_is_late_for_its_breaks_takes_each_as_soon_as_it_can():
    late = DAY.remaining_under_way(190, to_depot_s=25, taken=[])
    assert [rest.latest for rest in late.breaks] == [190, 225]
    assert DAY.remaining_under_way(150, to_depot_s=25, taken=[COFFEE]) == Shift(150, 400, (LUNCH,))
