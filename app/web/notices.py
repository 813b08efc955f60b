"""Notices, said from their kind and values. A kind that is not listed here shows its English message."""

from collections.abc import Iterable
from datetime import datetime

from app.base.documents import NoticeOut
from app.core.notices import MISSES_TARGET, matter
from app.core.obstacles import MESSAGES
from app.web.fleet import fraction_name
from app.web.formats import UNKNOWN, Formats
from app.web.language import N_, translations
from app.web.words import SKIP_REASONS, WEEKDAYS

URGENT = (
    *MESSAGES,
    "no_plan",
    "fallback",
    "feed_down",
    "required_unserved",
    "too_much_work",
    "too_few_hours",
    "no_tip_left",
    "could_not_empty",
    "reported_full",
)
BACKGROUND = (
    "travel_estimated",
    "travel_partly_estimated",
    "roads_pending",
    "no_history",
    "no_deposits",
    "day_off",
    "not_sketched",
    "open_defects",
)

SENTENCES = {
    # Of the coming days.
    "fleet_short": N_(
        "The fleet will fall short on %(dates)s. Vehicles missing: up to %(missing)s. "
        "Put a vehicle back, add one, or let the crews work longer."
    ),
    # Of the data.
    "feed_down": N_("No deposit has come in since %(since)s. Check the feed; the plan uses expected deposits."),
    "late_readers": N_("%(count)s readers have sent nothing since %(since)s. The plan uses expected deposits."),
    "silent_reader": N_("No deposit since %(since)s. The reader may be broken or the drum jammed."),
    "stuck_sensor": N_("The sensor is stuck at %(fill)s. The plan does without it."),
    "unreported_stop": N_("Nobody reported on the stop of %(planned)s. It counts as not emptied."),
    "could_not_empty": N_("Could not be emptied. %(reason)s. %(note)s"),
    "no_history": N_("Clusters with no known service, taken as partly full: %(count)s."),
    "no_deposits": N_("Clusters with no known deposit, weight or level, planned by their last service: %(count)s."),
    # From the street.
    "reported_full": N_("Reported full since %(since)s. Reports: %(count)s."),
    "probably_jammed": N_(
        "Reported full, but by the counts it has room: the drum is probably jammed. Reports: %(count)s."
    ),
    "doubtful_report": N_("Reported full just after its emptying. The report is probably out of date."),
    "open_defects": N_("There are open defects. They are listed under Defects."),
    # Of the plan.
    "target_out_of_reach": N_(
        "A service level of %(target)s is out of reach with this evidence, short of emptying clusters that are less "
        "than half full. The plan aims at %(reached)s, with about %(stops)s stops a shift."
    ),
    "target_beyond_record": N_(
        "A service level of %(target)s is out of reach with this evidence, short of emptying clusters that are less "
        "than half full. The plan aims at %(reached)s, with about %(stops)s stops a shift. The town’s own rounds "
        "reached %(own)s."
    ),
    "too_few_hours": N_(
        "Plans are expected to reach %(reached)s, and miss the target of %(target)s. The crews have too few hours. "
        "Add a vehicle or working hours, or lower the target."
    ),
    "too_little_room": N_(
        "Plans are expected to reach %(reached)s, and miss the target of %(target)s. Some clusters fill up between two "
        "shifts. Give them another container, or add a working day."
    ),
    "still_learning": N_(
        "Plans are expected to reach %(reached)s, and miss the target of %(target)s. They run more risk until a first "
        "overflow shows what a cluster holds. Ask drivers for the fill."
    ),
    "more_than_forecast": N_(
        "Plans are expected to reach %(reached)s, and miss the target of %(target)s. More clusters overflow than was "
        "forecast, so plans now leave more room. If this lasts, check that all records arrive, or lower the target."
    ),
    "not_sketched": N_("This plan was made without routing the coming days, so its crews may have uneven work."),
    "no_plan": N_("Today has no plan."),
    "fallback": N_("The route search failed, so this is a simple fallback plan. It can be driven, but is longer."),
    "required_unserved": N_("Required clusters that are left out: %(count)s."),
    "too_much_work": N_("There is more work than the shift can hold. Clusters left out for that reason: %(count)s."),
    "too_late": N_("This plan was made too late to be driven on its day."),
    "late_start": N_("This plan was made late, so its routes leave at %(time)s."),
    "shift_started": N_("This plan begins at the start of the shift, which has passed. Plan the rest of the day."),
    "day_off": N_("This date is not a working day."),
    # Of what has changed under the plan in force.
    "became_day_off": N_("This date is no longer a working day, but stops are still planned."),
    "target_changed": N_("This plan was made for a target of %(earlier_target)s. The target is now %(target)s."),
    "prices_changed": N_("This plan was made at other prices than those that are now set."),
    "planning_changed": N_("This plan was made with other planning settings than those now set."),
    "next_shift_moved": N_("The next shift has moved to %(day)s. Overflows expected until then: %(overflows)s."),
    "vehicle_out": N_("Vehicle %(vehicle)s is out of service. Its open stops: %(count)s."),
    "vehicle_full": N_("Vehicle %(vehicle)s was full at %(time)s, and unloads sooner than planned."),
    "vehicle_free": N_("Vehicle %(vehicle)s has become available. Clusters left out that it could empty: %(count)s."),
    "cluster_retired": N_("It is out of service, but still on a route."),
    "cluster_moved": N_("It has moved since its route was planned."),
    "site_moved": N_("The site %(site)s has moved since the routes were planned."),
    "running_late": N_("Vehicle %(vehicle)s is running %(minutes)s minutes late. Its open stops: %(count)s."),
    "gone_quiet": N_("Vehicle %(vehicle)s has reported nothing since %(time)s. Its open stops: %(count)s."),
    "required_missing": N_("It is required, but not on a route."),
    "emptied_already": N_("It was emptied more recently than the plan knew."),
    "filling_fast": N_(
        "It has filled much faster than expected, and is not on a route. Chance of overflowing: %(risk)s."
    ),
    # Of the roads.
    "travel_estimated": N_("Distances and times are estimated from straight lines, not from roads."),
    "travel_partly_estimated": N_("New or moved places with travel estimated from straight lines: %(count)s."),
    "roads_pending": N_("Places that are waiting for their road distances: %(count)s."),
    "far_from_road": N_("It lies %(metres)s m from the nearest road. Check its position."),
    "off_map": N_("It lies outside the road map, so its travel is estimated."),
    "no_road": N_("No road connects it to the depot."),
    "depot_far_from_road": N_("The depot lies %(metres)s m from the nearest road. Check its position."),
    "cut_off": N_("Its own street cannot be reached, so it is planned from a road %(metres)s m away."),
    "depot_cut_off": N_("The depot’s own street cannot be reached, so routes start from a road %(metres)s m away."),
    "depot_off_map": N_("The depot lies outside the road map."),
    "site_far_from_road": N_("Site %(site)s lies %(metres)s m from the nearest road. Check its position."),
    "site_cut_off": N_(
        "The street of site %(site)s cannot be reached, so it is planned from a road %(metres)s m away."
    ),
    "site_off_map": N_("Site %(site)s lies outside the road map, so its travel is estimated."),
    "site_no_road": N_("No road connects site %(site)s to the main depot."),
    # The rules that an edit breaks.
    "missed_break": N_("Vehicle %(vehicle)s is not back for the break at %(time)s."),
    "before_shift": N_("Vehicle %(vehicle)s leaves at %(time)s, before the shift starts."),
    "too_short": N_("Vehicle %(vehicle)s has too little time for its stop of %(time)s."),
    "away_from_depot": N_("Vehicle %(vehicle)s does not start and end at its depot."),
    "after_shift": N_("Vehicle %(vehicle)s is back at %(time)s, after the shift ends."),
    "outside_window": N_("Vehicle %(vehicle)s gets to %(cluster)s at %(time)s, outside that cluster’s hours."),
    "overloaded": N_("Vehicle %(vehicle)s has no room for %(cluster)s."),
    "wrong_fraction": N_("Vehicle %(vehicle)s does not take the fraction of %(cluster)s."),
    "wrong_lift": N_("Vehicle %(vehicle)s cannot lift %(cluster)s."),
    "mixed_load": N_("Vehicle %(vehicle)s carries another fraction at %(cluster)s."),
    "wrong_tip": N_("Vehicle %(vehicle)s cannot unload where it is at %(time)s."),
    "tip_not_open": N_("Vehicle %(vehicle)s finds the tip closed at %(time)s."),
    "no_tip_left": N_(
        "Vehicle %(vehicle)s finds no tip open that takes its load, and comes home loaded at %(time)s. "
        "Have it unloaded before its next route, which counts on an empty truck."
    ),
    "home_loaded": N_("Vehicle %(vehicle)s comes home loaded at %(time)s."),
    "too_far": N_("Vehicle %(vehicle)s cannot reach its stop of %(time)s in time."),
    "wrong_distance": N_("The stops of vehicle %(vehicle)s do not add up to its distance."),
    "visited_twice": N_("%(cluster)s is visited more than once."),
    "vehicle_unavailable": N_("Vehicle %(vehicle)s is not available."),
    # Of a backtest.
    "known_volumes": N_("The planner was given the true volumes, which no real planner has."),
    "breaks_inserted": N_("The baseline’s breaks are inserted after routing, as published, so it may work overtime."),
    "time_limited": N_("With a time limit the routes depend on the machine’s speed, so the result will not repeat."),
    "estimated_volumes": N_(
        "Deposit volumes were never measured. They are drawn from estimates that fit %(reports)s stored reports "
        "(typically %(litres)s L a deposit), so fill and overflows are simulated."
    ),
    "bounded_volumes": N_(
        "Deposit volumes were never measured. The %(reports)s stored reports say only that nothing overflowed, "
        "so the real volumes may be much smaller than the %(litres)s L that is simulated."
    ),
    "assumed_volumes": N_(
        "No stored report says anything about deposit volumes. They are drawn around an assumed %(litres)s L, "
        "so fill and overflows are guesses."
    ),
    "unknown_start": N_("Clusters with no service before the first day, whose starting fill is drawn: %(count)s."),
    "without_deposits": N_("Clusters without any stored deposit in this period, which do not fill up: %(count)s."),
    "traced_weights": N_(
        "Clusters whose inflow follows from their weighings: %(count)s. Where no fill or overflow was reported, a "
        "cluster is taken to hold its volume of loose waste or, if that is more, what 39 in 40 of its loads weighed "
        "(%(heavier)s hold far more than their volume). Every figure on service rests on that."
    ),
    "traced_levels": N_(
        "Clusters whose inflow follows from their sensors: %(count)s. A drop in level counts as an emptying, and a "
        "full cluster is taken to go on receiving its usual inflow."
    ),
    "traced_fills": N_("Clusters whose inflow follows from the fills that drivers reported: %(count)s."),
    "replayed_evidence": N_(
        "A policy knows the real records from before the first day. After that it gets only the kinds of report that "
        "each cluster really had, and knows which of its own stops were made."
    ),
    "unrecorded_emptyings": N_(
        "Emptyings by the town that are not on record: %(count)s of %(total)s. They are inferred from gaps after "
        "which far less turned up than usually comes in, and the town is charged for them. If every emptying is on "
        "record, say so under Settings → Planning."
    ),
    "lulls": N_(
        "Clusters with a gap that is taken for a lull: %(count)s. If records are missing there instead, both the town "
        "and the policies had more to collect than is shown."
    ),
    "other_working_days": N_(
        "The town worked on other weekdays than the settings give the policies. For a like comparison, set the "
        "working days to: %(weekdays)s."
    ),
    "no_practice": N_("Too few emptyings are stored for these days to show the town’s own practice."),
    "left_out_no_evidence": N_(
        "Left out, with too few deposits, weighings, fills or levels to tell how they fill: %(count)s (%(names)s)."
    ),
    "left_out_dead_sensor": N_("Left out, with a sensor that stood still or was silent: %(count)s (%(names)s)."),
    "left_out_holes": N_("Left out, with a hole in their records on most days: %(count)s (%(names)s)."),
    "left_out_unservable": N_("Left out, since no vehicle can empty them: %(count)s (%(names)s)."),
    "threshold_tuned": N_("The threshold rule is tuned on the %(count)s days before those that are measured."),
    "history_gaps": N_("Days with hardly any stored deposits, which make every policy look cheaper: %(count)s."),
    "drawn_deposits": N_("Deposits from %(date)s on are drawn at %(growth)s times the rates of the stored history."),
    "no_spare_vehicle": N_("No vehicle can be spared: each is the only one for some clusters."),
    "unlimited_vehicles": N_(
        "These figures are for trucks that never fill (no payload or capacity: %(count)s of %(total)s), so they "
        "overstate savings and understate the fleet. Enter each truck’s payload and the tip under Vehicles, and work "
        "it out again."
    ),
    "unloads_at_depot": N_(
        "These figures are for trucks that never drive to a tip: they unload at their depot. If yours unload "
        "elsewhere, enter the tip under Vehicles, and work it out again."
    ),
    "other_prices": N_(
        "The prices have changed since these days were planned. The euros are at the new prices, but the plans would "
        "now differ. Work it out again."
    ),
    "target_costs_more": N_(
        "The target in use, %(target)s, costs %(percent)s%% more than today’s practice: € %(euros)s a year. "
        "Full mornings: %(count)s instead of %(today)s."
    ),
    "trucks_suffice": N_(
        "At a target of %(target)s, %(count)s trucks suffice for today’s service, where today’s practice needed "
        "%(today)s on its busiest day."
    ),
    "one_truck_suffices": N_(
        "At a target of %(target)s, one truck suffices for today’s service, where today’s practice needed "
        "%(today)s on its busiest day."
    ),
    "saving_as_recorded": N_(
        "At equal service the saving in euros is %(inferred)s%% if the town made the emptyings that are inferred, "
        "and %(recorded)s%% if it made only those on record."
    ),
    "fallback_plans": N_("Days on which the route search failed and a fallback plan was driven: %(count)s."),
}
OF_MANY = {
    "cluster_retired": N_("%(count)s clusters are out of service, but still on a route: %(clusters)s"),
    "cluster_moved": N_("%(count)s clusters have moved since their routes were planned: %(clusters)s"),
    "emptied_already": N_("%(count)s stops were emptied more recently than the plan knew: %(clusters)s"),
    "filling_fast": N_("%(count)s clusters that are left out are filling fast: %(clusters)s"),
    "no_vehicle_for_fraction": N_(
        "%(fraction)s: no vehicle takes this fraction, so these clusters are never emptied: %(clusters)s. "
        "Add the fraction to a vehicle, or add a vehicle for it."
    ),
    "no_vehicle_for_lift": N_(
        "%(fraction)s: no vehicle has the lift %(lift)s, so these clusters are never emptied: %(clusters)s. "
        "Add the lift to a vehicle for this fraction, or correct the clusters’ lift."
    ),
    "no_tip": N_(
        "%(fraction)s: no tip takes this fraction, so these clusters are never emptied: %(clusters)s. "
        "Add the fraction to a tip, add a tip for it, or correct the clusters’ fraction."
    ),
    "no_fraction": N_(
        "Each tip takes only the fractions that it lists, so these clusters without one are never emptied: "
        "%(clusters)s."
    ),
    "tip_closed": N_(
        "%(fraction)s: no tip is open while the vehicles work, so these clusters are never emptied: %(clusters)s. "
        "Change the hours of a tip or of a vehicle."
    ),
    "outside_hours": N_(
        "No vehicle that can empty them works during their hours, so these clusters are never emptied: %(clusters)s. "
        "Change the hours of the clusters or of a vehicle."
    ),
    "silent_reader": N_("The readers of %(count)s clusters are silent, or their drums jammed: %(clusters)s"),
    "stuck_sensor": N_("The sensors of %(count)s clusters are stuck: %(clusters)s"),
    "unreported_stop": N_("Nobody reported on the planned stops at %(count)s clusters: %(clusters)s"),
    "far_from_road": N_("%(count)s clusters lie far from a road: %(clusters)s"),
    "cut_off": N_("The streets of %(count)s clusters cannot be reached: %(clusters)s"),
    "off_map": N_("%(count)s clusters lie outside the road map: %(clusters)s"),
    "no_road": N_("No road connects %(count)s clusters to the depot: %(clusters)s"),
}


def _value(name: str, value: float | str, language: str) -> str:
    formats = Formats(language)
    if not isinstance(value, str):
        if name == "risk":
            return formats.chance(value)
        if name in ("target", "earlier_target", "reached", "own"):
            return formats.percent(value, 2 if value > 0.99 and round(value, 3) != value else 1)
        return formats.percent(value) if name == "fill" else formats.brief(value)
    if name == "weekdays":
        return ", ".join(translations(language).gettext(WEEKDAYS[day]) for day in value.split(","))
    if name == "fraction":
        return fraction_name(None if value == UNKNOWN else value, language)
    if name == "day":
        return formats.day(datetime.fromisoformat(value))
    if name == "dates":
        return ", ".join(formats.day(datetime.fromisoformat(day)) for day in value.split(","))
    if name in ("since", "planned"):
        return formats.moment(datetime.fromisoformat(value))
    return translations(language).gettext(SKIP_REASONS[value]) if name == "reason" else value


def say_notice(notice: NoticeOut, language: str) -> str:
    try:
        sentence = (OF_MANY if "clusters" in notice.values else SENTENCES)[notice.kind]
        values = {name: _value(name, value, language) for name, value in notice.values.items()}
        said = (translations(language).gettext(sentence) % {"cluster": notice.cluster_id, **values}).strip()
        return f"{values['fraction']}: {said}" if notice.kind in MISSES_TARGET and "fraction" in values else said
    except (KeyError, ValueError):
        return notice.message


def by_urgency(notices: Iterable[NoticeOut]) -> list[NoticeOut]:
    """Each matter once: a later notice replaces an earlier one."""
    distinct = {matter(notice.kind, notice.cluster_id, notice.values): notice for notice in notices}
    return sorted(distinct.values(), key=lambda notice: (notice.kind in BACKGROUND) - (notice.kind in URGENT))
