"""What a comparison or advice comes to, in a sentence."""

WORDINGS: dict[str, str | list[str]] = {
    # Of two variants.
    "verdict": "{cost}, and {service}.",
    "costs_less": "{own} costs {share:.0%} less to run than {other}",
    "costs_more": "{own} costs {share:.0%} more to run than {other}",
    "costs_alike": "{own} shows no clear difference in cost from {other}",
    "serves_better": "has a higher service level ({own:share} against {other:share})",
    "serves_worse": "has a lower service level ({own:share} against {other:share})",
    "serves_alike": "its service level is not clearly different ({own:share} against {other:share})",
    "named_variant": "“{label:variant}”",
    "the_second": "The second",
    "the_first": "the first",
    "todays_practice": "today’s practice",
    # Of a curve.
    "curve_saves": "At today’s service, Brim would have cost {share:.0%} less: € {euros:,} a year.",
    "curve_costs": "At today’s service, Brim would have cost {share:.0%} more: € {euros:,} a year.",
    "curve_alike": "At today’s service, Brim shows no clear difference in cost from today’s practice.",
    "curve_falls_short": "Every setting that was tried has more full mornings than today’s practice.",
    # Of advice.
    "advice_gains": "{offer} would gain most: about € {euros:,} a year.",
    "advice_no_gain": "No clear gain from any change that was tried, within a budget of € {budget:,}.",
    "offer_container": ["Adding containers at {count:,} clusters", "Enlarging {cluster}"],
    "offer_move": ["Moving containers to {count:,} clusters", "Moving a container from {source} to {cluster}"],
    "offer_sensor": ["Fitting sensors at {count:,} clusters", "Fitting a sensor at {cluster}"],
    "offer_reader": ["Fitting card readers at {count:,} clusters", "Fitting a card reader at {cluster}"],
    "offer_vehicle_more": "Another vehicle like {vehicle}",
    "offer_vehicle_fewer": "Doing without vehicle {vehicle}",
    "offer_saturday": "A Saturday shift",
    "offer_breaks": "Taking breaks on the road",
    "doubt_volumes": "Too little is known of how full clusters get. Let drivers report the fill first.",
    "doubt_payloads": "It was tried with trucks that never fill. Enter their payloads first.",
    "doubt_service": "Clearly more clusters would overflow.",
    "doubt_not_played": "This advice is from an earlier release, which did not try each offer. Work it out again.",
}
