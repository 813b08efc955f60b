"""Every kind of notice. Kinds and the names of their values are stored and served, so they stay."""

WORDINGS: dict[str, str | list[str]] = {
    # Of the coming days.
    "fleet_short": [
        (
            "On {dates:day} the fleet falls short. Vehicles needed: {needed}; "
            "missing: {missing} ({fractions:fraction}). {advice:sentences}"
        ),
        "On {dates:day} the fleet falls short. Vehicles needed: {needed}; missing: {missing}. {advice:sentences}",
        (
            "The fleet will fall short on {dates:day}. Vehicles missing: up to {missing}. Put a vehicle back, add one,"
            " or let the crews work longer."
        ),
    ],
    # Of the data.
    "feed_down": [
        (
            "No {feed:word} have come in for {days:,} days: the newest is of {since:moment}. Check the feed. "
            "Until it is back, fills are estimated from the past."
        ),
        (
            "No {feed:word} have come in for {hours} hours: the newest is of {since:moment}. Check the feed. "
            "Until it is back, fills are estimated from the past."
        ),
        "No deposit has come in since {since:moment}. Check the feed; the plan uses expected deposits.",
    ],
    "late_readers": "{count:,} readers have sent nothing since {since:moment}. The plan uses expected deposits.",
    "silent_reader": [
        "The readers of {count:,} clusters are silent, or their drums jammed: {clusters}",
        (
            "No deposit since {since:moment}. The reader may be broken or the drum jammed. The plan adds "
            "{expected_deposits:,} deposits."
        ),
        "No deposit since {since:moment}. The reader may be broken or the drum jammed.",
    ],
    "stuck_sensor": [
        "The sensors of {count:,} clusters are stuck: {clusters}",
        "The sensor is stuck at {fill:.0%}. The plan does without it.",
    ],
    "unreported_stop": [
        "Nobody reported on the planned stops at {count:,} clusters: {clusters}",
        "Nobody reported on the stop of {planned:moment}. It counts as not emptied.",
    ],
    "could_not_empty": ["Could not be emptied. {reason:label}. {note}", "Could not be emptied. {reason:label}."],
    "no_history": "Clusters with no known service, taken as partly full: {count:,}.",
    "no_deposits": "Clusters with no known deposit, weight or level, planned by their last service: {count:,}.",
    # From the street.
    "reported_full": "Reported full since {since:moment}. Reports: {count:,}.",
    "probably_jammed": "Reported full, but by the counts it has room: the drum is probably jammed. Reports: {count:,}.",
    "doubtful_report": "Reported full just after its emptying. The report is probably out of date.",
    "defect": ["{defect:label}, reported {since:moment}. {note}", "{defect:label}, reported {since:moment}."],
    "open_defects": "There are open defects. They are listed under Defects.",
    # Of the plan.
    "target_out_of_reach": (
        "A service level of {target:share} is out of reach with this evidence, short of emptying clusters that are "
        "less than half full. The plan aims at {reached:share}, with about {stops} stops a shift."
    ),
    "target_beyond_record": (
        "A service level of {target:share} is out of reach with this evidence, short of emptying clusters that are "
        "less than half full. The plan aims at {reached:share}, with about {stops} stops a shift. The town’s own "
        "rounds reached {own:share}."
    ),
    "too_few_hours": (
        "Plans are expected to reach {reached:share}, and miss the target of {target:share}. The crews have too few "
        "hours. Add a vehicle or working hours, or lower the target."
    ),
    "too_little_room": (
        "Plans are expected to reach {reached:share}, and miss the target of {target:share}. Some clusters fill up "
        "between two shifts. Give them another container, or add a working day."
    ),
    "more_than_forecast": (
        "Plans are expected to reach {reached:share}, and miss the target of {target:share}. More clusters overflow "
        "than was forecast, so plans now leave more room. If this lasts, check that all records arrive, or lower the "
        "target."
    ),
    "one_day_only": [
        "The search over the coming days failed ({cause}). This plan can be driven, but costs more.",
        "The search over the coming days failed. This plan can be driven, but costs more.",
    ],
    "no_plan": "Today has no plan.",
    "fallback": [
        "The solver failed ({cause}). This is a simple fallback plan: it can be driven, but is longer.",
        "The route search failed, so this is a simple fallback plan. It can be driven, but is longer.",
    ],
    "required_unserved": "Required clusters that are left out: {count:,}.",
    "too_much_work": "There is more work than the shift can hold. Clusters left out for that reason: {count:,}.",
    "left_out": "Not on a route, with a {risk:chance} chance of overflowing. {reason}",
    "required_left_out": "Required, but not on a route. {reason}",
    "unreported_route": "Stops that nobody reported on: {count:,}.",
    "unreported_day": "Some stops of {day:day} have no report, so they count as not emptied.",
    "too_late": "This plan was made too late to be driven on its day.",
    "late_start": "This plan was made late, so its routes leave at {time}.",
    "shift_started": "This plan begins at the start of the shift, which has passed. Plan the rest of the day.",
    "day_off": "This date is not a working day.",
    # Of what has changed under the plan in force.
    "became_day_off": "This date is no longer a working day, but stops are still planned.",
    "target_changed": "This plan was made for a target of {earlier_target:share}. The target is now {target:share}.",
    "prices_changed": "This plan was made at other prices than those that are now set.",
    "times_changed": "This plan was made with other times for stops or driving than those now set.",
    "planning_changed": "This plan was made with other planning settings than those now set.",
    "next_shift_moved": "The next shift has moved to {day:day}. Overflows expected until then: {overflows:g}.",
    "breakdown": ["Vehicle {vehicle} broke down at {time}. {note}", "Vehicle {vehicle} broke down at {time}."],
    "vehicle_repaired": "Vehicle {vehicle} has been able to drive again since {time}.",
    "vehicle_out": "Vehicle {vehicle} is out of service. Its open stops: {count:,}.",
    "vehicle_full": "Vehicle {vehicle} was full at {time}, and unloads sooner than planned.",
    "vehicle_free": "Vehicle {vehicle} has become available. Clusters left out that it could empty: {count:,}.",
    "cluster_retired": [
        "{count:,} clusters are out of service, but still on a route: {clusters}",
        "It is out of service, but still on a route.",
    ],
    "cluster_moved": [
        "{count:,} clusters have moved since their routes were planned: {clusters}",
        "It has moved since its route was planned.",
    ],
    "site_moved": "The site {site} has moved since the routes were planned.",
    "running_late": "Vehicle {vehicle} is running {minutes} minutes late. Its open stops: {count:,}.",
    "gone_quiet": "Vehicle {vehicle} has reported nothing since {time}. Its open stops: {count:,}.",
    "required_missing": "It is required, but not on a route.",
    "emptied_already": [
        "{count:,} stops were emptied more recently than the plan knew: {clusters}",
        "It was emptied more recently than the plan knew.",
    ],
    "filling_fast": [
        "{count:,} clusters that are left out are filling fast: {clusters}",
        "It seems much fuller than expected, and is not on a route. Chance of overflowing: {risk:chance}.",
    ],
    # Of the roads.
    "travel_estimated": "Distances and times are estimated from straight lines, not from roads.",
    "travel_partly_estimated": "New or moved places with travel estimated from straight lines: {count:,}.",
    "roads_pending": [
        "Travel is estimated for {count:,} of {total:,} places, which the router has not given yet ({cause}).",
        "Travel is estimated for {count:,} of {total:,} places, which the router has not given yet.",
        "Places that are waiting for their road distances: {count:,}.",
    ],
    "far_from_road": [
        "{count:,} clusters lie far from a road: {clusters}",
        "It lies {metres:,} m from the nearest road. Check its position.",
    ],
    "off_map": [
        "{count:,} clusters lie outside the road map: {clusters}",
        "It lies outside the road map, so its travel is estimated.",
    ],
    "no_road": [
        "Vehicle {vehicle} has no road to or from cluster {cluster}.",
        "Vehicle {vehicle} has no road for its drive at {time}.",
        "No road connects {count:,} clusters to the depot: {clusters}",
        "No road connects it to the depot.",
    ],
    "depot_far_from_road": "The depot lies {metres:,} m from the nearest road. Check its position.",
    "cut_off": [
        "The streets of {count:,} clusters cannot be reached: {clusters}",
        (
            "Its own street cannot be reached, so it is planned from a road {metres:,} m away. Check the way there, "
            "and that the extract covers it."
        ),
    ],
    "depot_cut_off": "The depot’s own street cannot be reached, so routes start from a road {metres:,} m away.",
    "depot_no_road": "No road leads to the depot.",
    "depot_off_map": "The depot lies outside the road map.",
    "site_far_from_road": "Site {site} lies {metres:,} m from the nearest road. Check its position.",
    "site_cut_off": "The street of site {site} cannot be reached, so it is planned from a road {metres:,} m away.",
    "site_off_map": "Site {site} lies outside the road map, so its travel is estimated.",
    "site_no_road": "No road connects site {site} to the main depot.",
    # The rules that an edit breaks.
    "missed_break": "Vehicle {vehicle} is not back for the break at {time}.",
    "before_shift": "Vehicle {vehicle} leaves at {time}, before the shift starts.",
    "too_short": "Vehicle {vehicle} has too little time for its stop of {time}.",
    "away_from_depot": "Vehicle {vehicle} does not start and end at its depot.",
    "after_shift": "Vehicle {vehicle} is back at {time}, after the shift ends.",
    "outside_window": "Vehicle {vehicle} is at cluster {cluster} at {time}, outside its hours.",
    "overloaded": "Vehicle {vehicle} has no room for {cluster}.",
    "wrong_fraction": "Vehicle {vehicle} does not take the fraction of {cluster}.",
    "wrong_lift": "Vehicle {vehicle} cannot lift {cluster}.",
    "mixed_load": "Vehicle {vehicle} carries another fraction at {cluster}.",
    "wrong_tip": "Vehicle {vehicle} cannot unload where it is at {time}.",
    "tip_not_open": "Vehicle {vehicle} finds the tip closed at {time}.",
    "no_tip_left": (
        "Vehicle {vehicle} finds no tip open that takes its load, and comes home loaded at {time}. Have it unloaded "
        "before its next route, which counts on an empty truck."
    ),
    "home_loaded": "Vehicle {vehicle} comes home loaded at {time}.",
    "too_far": "Vehicle {vehicle} cannot reach its stop of {time} in time.",
    "wrong_distance": "The stops of vehicle {vehicle} do not add up to its distance.",
    "visited_twice": "{cluster} is visited more than once.",
    "vehicle_unavailable": "Vehicle {vehicle} is not available.",
    # Of a backtest.
    "known_volumes": "The planner was given the true volumes, which no real planner has.",
    "breaks_inserted": "With a fixed number a day (baseline), breaks are added after routing, so crews may run over.",
    "time_limited": "With a time limit the routes depend on the machine’s speed, so the result will not repeat.",
    "estimated_volumes": (
        "Deposit volumes were never measured. They are drawn from estimates that fit {reports:,} stored reports "
        "(typically {litres:g} L a deposit), so fill and overflows are simulated."
    ),
    "bounded_volumes": (
        "Deposit volumes were never measured. The {reports:,} stored reports say only that nothing overflowed, so the "
        "real volumes may be much smaller than the {litres:g} L that is simulated."
    ),
    "assumed_volumes": (
        "No stored report says anything about deposit volumes. They are drawn around an assumed {litres:g} L, so fill "
        "and overflows are guesses. Import services with overflow or fill."
    ),
    "unknown_start": "Clusters with no service before the first day, whose starting fill is drawn: {count:,}.",
    "without_deposits": "Clusters without any stored deposit in this period, which do not fill up: {count:,}.",
    "traced_weights": (
        "Clusters whose inflow follows from their weighings: {count:,}. Where no fill or overflow was reported, a "
        "cluster is taken to hold its volume of loose waste or, if that is more, what 39 in 40 of its loads weighed "
        "({heavier:,} hold far more than their volume). Every figure on service rests on that."
    ),
    "traced_levels": (
        "Clusters whose inflow follows from their sensors: {count:,}. A drop in level counts as an emptying, and a "
        "full cluster is taken to go on receiving its usual inflow."
    ),
    "traced_fills": "Clusters whose inflow follows from the fills that drivers reported: {count:,}.",
    "replayed_evidence": (
        "A policy knows the real records from before the first day. After that it gets only the kinds of report that "
        "each cluster really had, and knows which of its own stops were made."
    ),
    "unrecorded_emptyings": (
        "Emptyings by the town that are not on record: {count:,} of {total:,}. They are inferred from gaps after which"
        " far less turned up than usually comes in, and the town is charged for them. If every emptying is on record, "
        "say so under Settings → Planning (record_is_complete=true)."
    ),
    "lulls": (
        "Clusters with a gap that is taken for a lull: {count:,}. If records are missing there instead, both the town "
        "and the policies had more to collect than is shown."
    ),
    "other_working_days": (
        "The town worked on other weekdays than the settings give the policies. For a like comparison, set the working"
        " days to: {weekdays:label}."
    ),
    "no_practice": "Too few emptyings are stored for these days to show the town’s own practice.",
    "left_out_no_evidence": "Clusters left out, with too few records to tell how they fill: {count:,}.",
    "left_out_dead_sensor": "Clusters left out, with a sensor that stood still or was silent: {count:,}.",
    "left_out_holes": "Clusters left out, with a hole in their records on most days: {count:,}.",
    "left_out_unservable": "Clusters left out, since no vehicle can empty them: {count:,}.",
    "threshold_tuned": "Emptying from a fill level (threshold) is tuned on the {count:,} days before those measured.",
    "history_gaps": "Days with hardly any stored deposits, which make every policy look cheaper: {count:,}.",
    "drawn_deposits": "From {date:day} on, the simulated waste is {growth:.0%} of what came in the four weeks before.",
    "no_spare_vehicle": "No vehicle can be spared: each is the only one for some clusters.",
    "unlimited_vehicles": (
        "These figures are for trucks that never fill (no payload or capacity: {count:,} of {total:,}), so they "
        "overstate savings and understate the fleet. Enter each truck’s payload and the tip under Vehicles, and work "
        "it out again."
    ),
    "unloads_at_depot": (
        "These figures are for trucks that never drive to a tip: they unload at their depot. If yours unload "
        "elsewhere, enter the tip under Vehicles, and work it out again."
    ),
    "other_prices": (
        "The prices have changed since these days were planned. The euros are at the new prices, but the plans would "
        "now differ. Work it out again."
    ),
    "target_costs_more": (
        "The target in use, {target:share}, costs {percent:g}% more than today’s practice: € {euros:,} a year. Full "
        "mornings: {count:,} instead of {today:g}."
    ),
    "trucks_suffice": (
        "At a target of {target:share}, {count:,} trucks suffice for today’s service, where today’s practice needed "
        "{today:g} on its busiest day."
    ),
    "one_truck_suffices": (
        "At a target of {target:share}, one truck suffices for today’s service, where today’s practice needed "
        "{today:g} on its busiest day."
    ),
    "more_trucks": (
        "At a target of {target:share}, today’s service takes {count:,} trucks, where today’s practice needed "
        "{today:g} on its busiest day."
    ),
    "saving_as_recorded": (
        "At equal service the saving in euros is {inferred:g}% if the town made the emptyings that are inferred, and "
        "{recorded:g}% if it made only those on record."
    ),
    "fallback_plans": "Days on which the route search failed and a fallback plan was driven: {count:,}.",
    # Of what no plan can serve.
    "no_vehicle_for_fraction": (
        "No vehicle takes the fraction {fraction:fraction}, so these clusters are never emptied: {clusters}. Add the "
        "fraction to a vehicle, or add a vehicle for it."
    ),
    "no_vehicle_for_lift": (
        "No vehicle for the fraction {fraction:fraction} has the lift {lift}, so these clusters are never emptied: "
        "{clusters}. Add the lift to such a vehicle, or correct the clusters’ lift."
    ),
    "no_tip": (
        "No tip takes the fraction {fraction:fraction}, so these clusters are never emptied: {clusters}. Add the "
        "fraction to a tip, add a tip for it, or correct the clusters’ fraction."
    ),
    "no_fraction": (
        "Each tip takes only the fractions that it lists, so these clusters without one are never emptied: {clusters}."
        " Give them all their fraction at once, on the page Clusters or with POST /api/v1/clusters/fraction."
    ),
    "tip_closed": (
        "No tip for the fraction {fraction:fraction} is open while its vehicles work, so these clusters are never "
        "emptied: {clusters}. Change the hours of a tip or of a vehicle."
    ),
    "outside_hours": (
        "No vehicle that can empty them works during their hours, so these clusters are never emptied: {clusters}. "
        "Change the hours of the clusters or of a vehicle."
    ),
}
